"""A methods paragraph with one analysis's settings, versions and citations."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

from mne.io.constants import FIFF

from dripp.atoms.engines import ENGINES
from dripp.report.rendering import render
from dripp.results.outputs import Outputs
from dripp.vocabulary import OF_EACH_RUN

_SENSORS = {"grad": "gradiometer", "mag": "magnetometer"}
_GRADIOMETERS = {code for name, code in FIFF.items() if re.match("FIFFV_COIL.*GRAD", name)}


def _kind_of(channel: Mapping[str, Any], kind: str) -> str:
    """MNE calls axial gradiometers `mag` too. A coil type's upper bits hold its compensation."""
    if kind == "mag" and channel["coil_type"] & 0xFFFF in _GRADIOMETERS:
        return "axial gradiometer"
    return _SENSORS.get(kind, f"{kind.upper()} channel")


def methods(results: Outputs) -> list[str]:
    """Return the paragraph, and then the reference of each work that it cites."""
    if not results.records:
        return ["The settings of this analysis were not stored, so there is no methods paragraph."]
    info = results.signal.info
    choices = {name: x.removesuffix(" (auto)") for name, x in results.preparation.choices.items()}
    edges = {"High-pass": info["highpass"], "Low-pass": info["lowpass"]}
    counts = Counter(map(_kind_of, info["chs"], info.get_channel_types()))
    projectors = [x["desc"] for x in info["projs"] if x["kind"] != FIFF.FIFFV_PROJ_ITEM_EEG_AVREF]
    text = render(
        "methods.txt",
        results=results,
        channels=[f"{n} {kind}{'s' * (n > 1)}" for kind, n in counts.items()],
        choices=choices,
        filters=[name for name in ("Notch", "High-pass", "Low-pass") if choices[name] != "none"],
        earlier=[
            f"{name.lower()} filtered at {hertz:g} Hz"
            for name, hertz in edges.items()
            if 0 < hertz < info["sfreq"] / 2 and choices[name] != f"{hertz:g} Hz"
        ],
        projectors=projectors,
        others=[name for name in projectors if not name.startswith("HFC")],
        of_each_run=OF_EACH_RUN,
        in_band=ENGINES[results.atoms.engine].in_band,
    )
    paragraph = re.sub(r" (?=[,.;)])", "", " ".join(text.split()))
    works = (" ".join(work.split()) for work in render("references.txt").split("\n\n"))
    return [
        paragraph,
        *(x for x in works if re.search(rf"\b{x.split(',')[0]} (et al|&)", paragraph)),
    ]
