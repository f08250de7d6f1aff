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
