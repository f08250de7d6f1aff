"""The pieces of a report page. Each escapes the text that it is given."""

import base64
from collections.abc import Iterable, Mapping
from html import escape
from pathlib import Path
from urllib.parse import quote

import mne
import pandas as pd
from matplotlib.figure import Figure

from dripp.report import time_slider
from dripp.report.style import as_png
from dripp.storage import atomic

_DPI = 110
_CSS = """
table.table { width: auto; }
.table td, .table th { padding-right: 0.8em; text-align: left; }
.dataframe { font-size: 0.9em; }
.dataframe td:not(:last-child) { white-space: nowrap; }
p, ul { max-width: 60em; }
h4 { margin-top: 1em; }
.response { border-top: 1px solid #ddd; padding: 0.6em 0; }
.alert ul { margin-bottom: 0; }
summary { margin-bottom: 1em; }
"""


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def heading(text: str) -> str:
    return f"<h4>{escape(text)}</h4>"


def card(title: str, text: str, html: str) -> str:
    return f'<div class="response"><p><b>{escape(title)}.</b> {escape(text)}</p>{html}</div>'


def bullets(texts: Iterable[str]) -> str:
    items = "".join(f"<li>{escape(text)}</li>" for text in texts)
    return f"<ul>{items}</ul>" if items else ""


def folded(title: str, html: str) -> str:
    """Return what is shown only after a click on its title."""
    return f"<details><summary>{escape(title)}</summary>{html}</details>"


def alerts(texts: Iterable[str]) -> str:
    html = bullets(texts)
    return f'<div class="alert alert-warning">{html}</div>' if html else ""


def table(frame: pd.DataFrame) -> str:
    with pd.option_context("display.max_colwidth", None):
        html = frame.to_html(index=False, border=0, classes="table table-sm", na_rep="n/a")
    return f'<div class="table-responsive">{html}</div>'


def pairs(values: Mapping[str, object]) -> str:
    rows = "".join(
        f"<tr><th>{escape(k)}</th><td>{escape(str(v))}</td></tr>" for k, v in values.items()
    )
    return f'<table class="table table-sm">{rows}</table>'


def preformatted(text: str) -> str:
    return f"<pre>{escape(text)}</pre>"


def file_links(targets: Mapping[str, Path]) -> str:
    items = (
        f'<li><a href="{quote(p.as_posix())}">{escape(t)}</a></li>' for t, p in targets.items()
    )
    return f"<ul>{''.join(items)}</ul>"


def png(content: bytes, description: str) -> str:
    data = base64.b64encode(content).decode()
    return f'<img class="img-fluid" alt="{escape(description)}" src="data:image/png;base64,{data}">'


def image(figure: Figure, description: str) -> str:
    return png(as_png(figure, _DPI), description)


def write_page(title: str, sections: Iterable[tuple[str, str]], path: str | Path) -> None:
    """Write a self-contained page. The sections' titles are ours, never the user's."""
    report = mne.Report(title=title, verbose="error")  # MNE escapes it
    report.add_custom_css(_CSS + time_slider.CSS)
    report.add_custom_js(time_slider.SCRIPT)
    for name, html in sections:
        report.add_html(html, name, tags=(name.split()[0].rstrip(":").lower(),))
    with atomic(path) as file:
        report.save(file, open_browser=False, verbose="error")
