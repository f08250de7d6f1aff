"""Findings in words. The report, the terminal and a notebook all show the same passages."""

from collections.abc import Collection, Iterable
from html import escape
from typing import Any, NamedTuple

import pandas as pd

KEY = (
    "Brackets give 95% intervals. The reliability is the estimated chance that a second "
    "recording would show the response again. Those with 80% or more are in bold."
)


class Passage(NamedTuple):
    heading: str
    items: list[tuple[Any, str]]  # each sentence, after the number of its response if it has one
    stressed: Collection[int] = ()  # the numbers of the reliable responses

    @property
    def lines(self) -> list[str]:
        return [text if pd.isna(n) else f"{text} [Response {n:.0f}]" for n, text in self.items]


def as_text(passages: Iterable[Passage]) -> str:
    return "\n\n".join("\n  ".join([f"{own.heading}:", *own.lines]) for own in passages)


def as_html(passages: Iterable[Passage]) -> str:
    def listed(own: Passage) -> str:
        tags = ("b" if pd.notna(n) and n in own.stressed else "span" for n, _ in own.items)
        lines = zip(tags, map(escape, own.lines), strict=True)
        return "".join(f"<li><{tag}>{line}</{tag}></li>" for tag, line in lines)

    return "".join(f"<h5>{escape(own.heading)}</h5><ul>{listed(own)}</ul>" for own in passages)
