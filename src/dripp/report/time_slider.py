"""A map of an average that the reader moves through time.

All maps are drawn beforehand, one below the other in a single image. The page's script only
shifts that image, and moves a line over the figure.
"""

import base64
import io
from html import escape

import numpy as np
from matplotlib import colormaps
from PIL import Image

from dripp.report.driver_figure import TIME_AXIS
from dripp.report.topographies import Head, Topographies
from dripp.report.wording import milliseconds
from dripp.results.views import DriverView

_MOST_FRAMES, _N_COLOURS = 400, 64
_COARSER = 2  # the browser smooths the pixels

CSS = """
.moving { display: flex; align-items: flex-end; flex-wrap: wrap; gap: 0.5em; margin-bottom: 1em; }
.moving .figure-with-cursor { position: relative; flex: 0 1 auto; max-width: 80%; }
.moving .cursor { position: absolute; top: 12%; bottom: 10%; border-left: 1px dashed #c00; }
.moving .map { width: 150px; text-align: center; font-size: 0.8em; }
.moving .map svg { width: 140px; height: 140px; overflow: visible; }
.moving input { width: 100%; }
"""
SCRIPT = """
function showMap(slider) {
  const box = slider.closest(".moving"), frame = slider.valueAsNumber;
  const [label, left] = slider.dataset.frames.split(";")[frame].split(",");
  box.querySelector("image").setAttribute("y", -frame);
  box.querySelector("output").textContent = `${label} ms`;
  box.querySelector(".cursor").style.left = `${left}%`;
}
addEventListener("input", event => event.target.dataset.frames && showMap(event.target));
addEventListener("load", () => document.querySelectorAll("[data-frames]").forEach(showMap));
"""


def _strip(head: Head, values: np.ndarray, top: float) -> str:
    """Return the maps of (places, frames) as one PNG."""
    pixels = head.pixels(values)
    side = pixels.shape[1] // _COARSER
    pixels = pixels[:, ::-1].reshape(-1, _COARSER, side, _COARSER).mean(axis=(1, 3))
    levels = np.rint((pixels / top + 1) / 2 * (_N_COLOURS - 1)).clip(0, _N_COLOURS - 1)
    image, buffer = Image.fromarray(levels.astype(np.uint8)), io.BytesIO()
    colours = colormaps["RdBu_r"](np.linspace(0, 1, _N_COLOURS), bytes=True)
    image.putpalette(colours[:, :3].tobytes())
    image.save(buffer, "png")
    return base64.b64encode(buffer.getvalue()).decode()


def _path(head: Head, points: np.ndarray) -> str:
    """Return an SVG path in the unit square of one map. NaN lifts the pen."""
    left, right, bottom, top = head.extent
    x, y = (points[:, 0] - left) / (right - left), (top - points[:, 1]) / (top - bottom)
    begins = np.append(True, np.isnan(x[:-1]))
    steps = zip(np.where(begins, "M", "L"), x, y, strict=True)
    return "".join(f"{pen}{a:.3f} {b:.3f}" for pen, a, b in steps if not np.isnan(a))


def with_slider(picture: str, view: DriverView, maps: Topographies) -> str:
    """Put the map beside the `picture` of `driver_figure`. It starts at the largest field."""
    if not (head := maps.head):
        return picture
    frames = np.arange(0, len(view.delays), len(view.delays) // _MOST_FRAMES + 1)
    values, delays = head.values(view.average[:, frames]), view.delays[frames]
    top = float(np.abs(values).max()) or 1.0
    lefts = 100 * (TIME_AXIS[0] + TIME_AXIS[1] * (delays - delays[0]) / np.ptp(view.delays))
    marks = ";".join(f"{ms},{x:.2f}" for ms, x in zip(milliseconds(delays), lefts, strict=True))
    return f"""<div class="moving">
<div class="figure-with-cursor">{picture}<div class="cursor"></div></div>
<div class="map"><svg viewBox="0 0 1 1" role="img" aria-label="The average's topography">
<g style="clip-path: path('{_path(head, head.rim)}Z') view-box">
<image width="1" height="{len(frames)}"
 preserveAspectRatio="none" href="data:image/png;base64,{_strip(head, values, top)}"/></g>
<path d="{_path(head, head.outline)}" fill="none" stroke="black" stroke-width="0.008"/></svg>
<input type="range" aria-label="Time" max="{len(frames) - 1}"
 value="{np.square(values).sum(axis=0).argmax()}" data-frames="{marks}">
<output></output><br>Scale: ±{float(f"{top:.2g}"):g} {escape(view.unit)}</div></div>"""
