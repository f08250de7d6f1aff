import mne
import numpy as np
import pytest
from matplotlib.figure import Figure

from dripp.papers.standins import head
from dripp.report.topographies import Topographies


def cap():
    montage = mne.channels.make_standard_montage("biosemi64")
    return mne.create_info(montage.ch_names, 100, "eeg").set_montage(montage)


def helmet(kind):
    info = head.helmet()
    return mne.pick_info(info, mne.pick_types(info, meg=kind))


@pytest.mark.parametrize("kind", ["eeg", "mag", "grad"])
def test_a_map_looks_like_mne_s(kind):
    info = cap() if kind == "eeg" else helmet(kind)
    places = np.array([channel["loc"][:3] for channel in info["chs"]])
    weights = np.exp(-np.square(places - places[20]).sum(axis=1) / 0.05**2) - 0.1
    weights[::2] *= 0.3 if kind == "grad" else 1
    ours, theirs = Figure().subplots(2)
    Topographies(info).draw(ours, weights)
    sphere = None if kind == "eeg" else (0, 0, 0, 0.095)
    mne.viz.plot_topomap(weights, info, axes=theirs, show=False, sphere=sphere)
    a, b = (ax.images[0] for ax in (ours, theirs))
    assert a.get_extent() == pytest.approx(b.get_extent()) and a.cmap.name == b.cmap.name
    middle = np.s_[16:48, 16:48]  # beyond the sensors, each extrapolates in its own way
    np.testing.assert_allclose(a.get_array()[middle], b.get_array()[middle], atol=0.1 * b.norm.vmax)


@pytest.mark.parametrize(
    "names",
    [
        "Fpz AFz Fz FCz Cz CPz Pz POz Oz",
        "T7 C5 C3 C1 Cz C2 C4 C6 T8",
        "O1 Oz O2 PO3 POz PO4 PO7 PO8",
    ],
)
def test_a_map_invents_no_value_far_from_its_sensors(names):
    info, ax = mne.create_info(names.split(), 100, "eeg"), Figure().subplots()
    weights = np.exp(-np.square(np.arange(len(info.ch_names)) - 3) / 2)
    Topographies(info.set_montage("standard_1020")).draw(ax, weights)
    pixels = ax.images[0].get_array()
    assert 0 <= pixels.min() < pixels.max() <= 1 and 0 < (pixels > 0.6).mean() < 0.2
