import io

import mne
import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

from dripp.papers.standins import head
from dripp.report.topographies import topography


def cap():
    montage = mne.channels.make_standard_montage("biosemi64")
    return mne.create_info(montage.ch_names, 100, "eeg").set_montage(montage)


def helmet(kind):
    """One sensor is left out, as where it is bad."""
    info = head.helmet()
    return mne.pick_info(info, mne.pick_types(info, meg=kind)[1:])


@pytest.mark.parametrize("kind", ["eeg", "mag", "grad"])
def test_a_map_is_red_at_its_source_and_blue_for_a_fall(kind):
    info = cap() if kind == "eeg" else helmet(kind)
    places = np.array([channel["loc"][:3] for channel in info["chs"]])
    back = places[:, 1].argmin()
    weights = np.exp(-np.square(places - places[back]).sum(axis=1) / 0.05**2)
    for sign in 1, -1:
        topography(ax := Figure().subplots(), sign * weights, info, info.ch_names[back])
        pixels = np.nan_to_num(np.array(ax.images[0].get_array()))
        row, column = np.unravel_index(np.abs(pixels).argmax(), pixels.shape)
        red, _, blue, _ = ax.images[0].to_rgba(pixels[row, column])
        assert row < len(pixels) / 4 and np.sign(red - blue) == sign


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
    topography(ax, weights, info.set_montage("standard_1020"))
    ax.figure.savefig(buffer := io.BytesIO(), format="png")
    red, _, blue = np.array(Image.open(buffer).convert("RGB"), int).T
    is_map = names.startswith("O1")  # sensors in a line get bars
    assert ((red - blue > 60).any(), len(ax.images)) == (is_map, is_map)
    assert (red - blue > 60).mean() < 0.03
    for pixels in (image.get_array() for image in ax.images):
        assert 0 <= pixels.min() < pixels.max() <= 1 and 0 < (pixels > 0.6).mean() < 0.2
