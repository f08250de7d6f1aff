"""Draw weights on the sensors: as a map of the head or, without positions, as bars."""

from contextlib import suppress
from dataclasses import dataclass

import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.path import Path
from scipy.interpolate import RBFInterpolator
from scipy.spatial import KDTree

from dripp.report.style import GREY, literal

_FEWEST_FOR_MAP = 8
_HELMET = (0, 0, 0, 0.095)  # a fitted sphere would draw the head far inside the MEG sensors
_N_PIXELS = 64
_REAL_HEAD = 0.05, 0.15  # radii in metres; some files have positions on a unit sphere
_FADING = 1.5, 2.5  # distances from the nearest sensor, in the sensors' spacing


@dataclass(frozen=True)
class Head:
    """MNE's drawing of one set of sensors, kept so that each further map is one product."""

    channels: np.ndarray  # (places, 1), or (places, 2) for pairs of gradiometers
    places: np.ndarray  # (places, 2)
    to_pixels: np.ndarray  # (pixels, places)
    cover: np.ndarray  # (pixels, 1): 1 among the sensors, and 0 far from them
    extent: tuple[float, float, float, float]
    edge: Path
    outline: np.ndarray  # (points, 2), with NaN between the strokes

    @classmethod
    def of(cls, info: mne.Info, picks: np.ndarray, kind: str) -> "Head":
        ax, info = Figure().subplots(), mne.pick_info(info, picks)
        sensors = np.array([channel["loc"][:3] for channel in info["chs"]])
        radius = np.median(np.linalg.norm(sensors, axis=1))
        of_eeg = None if _REAL_HEAD[0] < radius < _REAL_HEAD[1] else (0, 0, 0, radius)
        look = {"contours": 0, "res": 2, "sphere": of_eeg if kind == "eeg" else _HELMET}
        numbers = [str(n) for n in range(len(picks))]
        image, _ = mne.viz.plot_topomap(picks, info, names=numbers, axes=ax, show=False, **look)
        places = np.array([text.get_position() for text in ax.texts])
        channels = np.array([[int(text.get_text())] for text in ax.texts])
        if len(channels) < len(picks):  # MNE has named one gradiometer of each pair
            channels = np.linalg.norm(sensors[channels] - sensors, axis=2).argsort()[:, :2]

        left, right, bottom, top = extent = image.get_extent()
        middles = (np.arange(_N_PIXELS) + 0.5) / _N_PIXELS
        grid = np.meshgrid(left + (right - left) * middles, bottom + (top - bottom) * middles)
        # A thin plate would run wild away from the sensors, as where they all lie on a line.
        spacing = np.median(KDTree(places).query(places, k=2)[0][:, 1])
        spline = RBFInterpolator(
            places, np.eye(len(places)), kernel="multiquadric", epsilon=2 / spacing, degree=0
        )
        to_pixels = spline(pixels := np.reshape(grid, (2, -1)).T)
        cover = np.interp(KDTree(places).query(pixels)[0] / spacing, _FADING, [1, 0])[:, None]
        edge = image.get_clip_path().get_fully_transformed_path()
        strokes = [line.get_xydata() for line in ax.lines if line.get_linestyle() == "-"]
        outline = np.vstack([part for own in strokes for part in (own, [[np.nan, np.nan]])])
        edge = edge.transformed(ax.transData.inverted())
        return cls(picks[channels], places, to_pixels, cover, extent, edge, outline)

    @property
    def rim(self) -> np.ndarray:
        """Points on the edge of the map."""
        box, angles = self.edge.get_extents(), np.linspace(0, 2 * np.pi, _N_PIXELS)
        return box.min + box.size * (np.column_stack([np.cos(angles), np.sin(angles)]) + 1) / 2

    def values(self, weights: np.ndarray) -> np.ndarray:
        """Return (places, ...) for (channels, ...). A pair of gradiometers gives its strength."""
        own = weights[self.channels]
        return own[:, 0] if own.shape[1] == 1 else np.sqrt(np.square(own).mean(axis=1))

    def pixels(self, values: np.ndarray) -> np.ndarray:
        """Return (maps, rows, columns) for (places, maps), with the lowest row first."""
        pixels = np.clip(self.to_pixels @ values, values.min(axis=0), values.max(axis=0))
        return (self.cover * pixels).T.reshape(-1, _N_PIXELS, _N_PIXELS)

    def draw(self, ax: Axes, weights: np.ndarray) -> None:
        values = self.values(weights)
        if weights.max() <= 0 and self.channels.shape[1] > 1:  # a fall in power
            values = -values
        top, (pixels,) = np.abs(values).max() or 1.0, self.pixels(values[:, None])
        colours, bottom = ("Reds", 0) if values.min() >= 0 else ("RdBu_r", -top)
        image = ax.imshow(
            pixels,
            colours,
            vmin=bottom,
            vmax=top,
            origin="lower",
            extent=self.extent,
            interpolation="bilinear",
        )
        image.set_clip_path(self.edge, ax.transData)
        ax.plot(*self.outline.T, color="black", linewidth=0.8, clip_on=False)
        points = np.vstack([self.outline, self.edge.get_extents().get_points()])
        xlim, ylim = zip(np.nanmin(points, axis=0), np.nanmax(points, axis=0), strict=True)
        ax.set(xlim=xlim, ylim=ylim)
        ax.set_axis_off()


class Topographies:
    """Draws any number of weight vectors on the same channels."""

    def __init__(self, info: mne.Info) -> None:
        self.names, self.head, types = info.ch_names, None, info.get_channel_types()
        kind = max(dict.fromkeys(types), key=types.count)
        places = np.array([channel["loc"][:3] for channel in info["chs"]])
        picks = np.flatnonzero((np.array(types) == kind) & np.nan_to_num(places).any(axis=1))
        if len(picks) >= max(_FEWEST_FOR_MAP, types.count(kind) / 2):
            with suppress(ValueError, RuntimeError):  # positions that cannot be flattened
                self.head = Head.of(info, picks, kind)

    @property
    def are_maps(self) -> bool:
        return self.head is not None

    def draw(self, ax: Axes, weights: np.ndarray, marked: str | None = None) -> None:
        """Draw a map of the commonest sensor type or, without positions, each channel's weight."""
        if self.head:
            self.head.draw(ax, weights)
            if marked:
                is_marked = (self.head.channels == self.names.index(marked)).any(axis=1)
                ax.plot(*self.head.places[is_marked].T, "o", mfc="white", mec="black", ms=3.5)
        elif len(weights) == 1:
            text = literal(self.names[0]) + "\n(waveform inverted)" * bool(weights[0] < 0)
            ax.text(0.5, 0.5, text, ha="center", va="center")
            ax.set_axis_off()
        else:
            self._bars(ax, weights)

    def _bars(self, ax: Axes, weights: np.ndarray) -> None:
        if len(weights) <= _FEWEST_FOR_MAP:
            ax.bar(range(len(weights)), weights, color=GREY)
            ax.set_xticks(range(len(weights)), map(literal, self.names), rotation=45, ha="right")
        else:
            ax.stairs(weights, np.arange(len(weights) + 1) - 0.5, fill=True, color=GREY)
            ax.set_xlabel("Channel")
        ax.axhline(0, color="black", linewidth=0.8)
        ax.spines.bottom.set_visible(False)
        ax.set_ylabel("Weight")


def topography(ax: Axes, weights: np.ndarray, info: mne.Info) -> None:
    """Draw one. For many, `Topographies` is faster."""
    Topographies(info).draw(ax, weights)
