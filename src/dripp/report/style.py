"""One look for every figure."""

import io
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from dripp.storage import atomic

# Okabe and Ito's colours, which stay apart under colour blindness.
COLOURS = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000", "#F0E442"]
GREY = "#444444"
WIDTH = 7.0  # inches: a page's text

# Matplotlib's own font lacks many scripts. Each letter is taken from the first that has it.
_FONTS = (
    *("DejaVu Sans", "Noto Sans CJK JP", "Noto Sans CJK SC", "WenQuanYi Zen Hei"),
    *("Droid Sans Fallback", "Arial Unicode MS", "Microsoft YaHei", "Malgun Gothic", "Nirmala UI"),
)
_LOOK = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 9,
    "figure.titlesize": 10,
    "font.size": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",  # text stays text, for the journal's fonts
    "svg.hashsalt": "dripp",
    "text.hinting": "none",  # it takes much of a figure's time
}
_OPTIONS: dict[str, Any] = {
    ".pdf": {"metadata": {"CreationDate": None}},  # the same figure gives the same file
    ".svg": {"metadata": {"Date": None}},
    ".png": {"pil_kwargs": {"compress_level": 3}},
}


@cache
def _fonts() -> list[str]:
    installed = set(font_manager.get_font_names())
    return [name for name in _FONTS if name in installed]


def can_draw(text: str) -> bool:
    """Say whether the fonts have all the letters."""
    fonts = [font_manager.get_font(font_manager.findfont(name)) for name in _fonts()]
    return all(any(font.get_char_index(ord(letter)) for font in fonts) for letter in text)


@contextmanager
def styled() -> Iterator[None]:
    """Give our look to what is drawn and saved within, and leave the user's settings alone."""
    with mpl.rc_context({**_LOOK, "font.family": _fonts()}):
        yield


class _InlineFigure(Figure):
    """A notebook shows a cell's value, and then each open figure. This one closes as the value."""

    def _repr_mimebundle_(self, **_: object) -> dict:
        from matplotlib import pyplot

        pyplot.close(self)
        return {}  # it is drawn as any figure is


@contextmanager
def pyplot_figure() -> Iterator[Figure]:
    """Yield a figure that `plt.show` and notebooks display, and that keeps our look afterwards."""
    from matplotlib import pyplot  # it chooses a backend, which only a user's plot needs

    kind = _InlineFigure if "inline" in pyplot.get_backend() else Figure
    figure = pyplot.figure(FigureClass=kind)  # outside `styled`, which would undo that choice
    with styled():
        yield figure
        figure.draw_without_rendering()  # ticks take their look when they are first drawn


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def literal(text: object) -> str:
    """Keep a user's text from being typeset as mathematics, or dropped from a legend."""
    return str(text).replace("$", r"\$").replace("_", "\u200b_", str(text).startswith("_"))


def new_figure(height: float, width: float = WIDTH) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def axes_at(figure: Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    """Add axes at a place that is given in inches."""
    across, up = figure.get_size_inches()
    ax = figure.add_axes((left / across, bottom / up, width / across, height / up))
    ax.set_title("", y=1)  # spares the search for a title's place
    return ax


def text_at(figure: Figure, left: float, bottom: float, text: str, **look: Any) -> None:
    """Write at a place that is given in inches."""
    across, up = figure.get_size_inches()
    figure.text(left / across, bottom / up, text, **look)


def heading(title: str, origin: str) -> str:
    """Return a figure's title, which says so where the data is simulated."""
    return literal(title) + (" (SIMULATED data)" if origin == "simulated" else "")


def titled_figure(height: float, title: str, origin: str, width: float = WIDTH) -> Figure:
    figure = new_figure(height, width)
    figure.suptitle(heading(title, origin))
    return figure


def as_png(figure: Figure, dpi: int) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=dpi, **_OPTIONS[".png"])
    return buffer.getvalue()


def save(figure: Figure, paths: Iterable[str | Path], dpi: int = 200) -> None:
    for path in map(Path, paths):
        with atomic(path) as file:
            figure.savefig(file, dpi=dpi, **_OPTIONS[path.suffix])
        figure.set_layout_engine(None)  # the next format keeps the layout that has been solved
