"""The table of signal formats, and the files that make up a run. It imports no MNE."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import count, takewhile
from pathlib import Path


@dataclass(frozen=True)
class Format:
    name: str
    reader: str = "read_raw"  # a function of `mne.io`, or a module of `readers`
    options: Mapping[str, object] = field(default_factory=dict)  # for MNE's reader
    packages: tuple[str, ...] = ()  # which that reader imports
    parts: Callable[[Path], list[Path]] = lambda run: []  # the other files of a run
    # The sample of the last marker, where only that can reveal that the file was cut short.
    last_marker: Callable[[Path], int] = lambda run: 0
    # "epochs" or "averages", where MNE would take those for a continuous signal.
    holds: Callable[[Path], str | None] = lambda run: None
    memory: float = 0  # bytes for each byte of the file, where it is loaded whole


def _head(file: Path, size: int = 16) -> bytes:
    try:
        with file.open("rb") as opened:
            return opened.read(size)
    except OSError:  # opening the run reports it
        return b""


def _fif_splits(run: Path) -> list[Path]:
    def part(n: int) -> Path:
        if index := re.search(r"(?<=split-)\d+(?=_)", run.name):
            later = str(int(index[0]) + n).zfill(len(index[0]))
            return run.with_name(run.name.replace(f"split-{index[0]}", f"split-{later}"))
        return run.with_name(f"{run.stem}-{n}.fif")

    return list(takewhile(Path.exists, map(part, count(1))))


def _brainvision_parts(run: Path) -> list[Path]:
    header = _head(run, 100_000).decode("latin-1")
    named = re.findall(r"(?m)^(?:Data|Marker)File=(.+?)\s*$", header)
    return [*(run.parent / name for name in named), *map(run.with_suffix, (".eeg", ".vmrk"))]


def _brainvision_last_marker(run: Path) -> int:
    markers = run.with_suffix(".vmrk")
    text = markers.read_text("latin-1") if markers.is_file() else ""
    return max(map(int, re.findall(r"(?m)^Mk\d+=[^,]*,[^,]*,(\d+)", text)), default=0)


def _brainvision_holds(run: Path) -> str | None:
    return "averages" if re.search(rb"(?im)^Averaged=YES", _head(run, 100_000)) else None


def _mff_holds(run: Path) -> str | None:
    """Only segments have categories. An average says of how many it was made."""
    categories = _head(run / "categories.xml", 100_000)
    return "averages" if b"#seg" in categories else "epochs" if b"<seg" in categories else None


def _beside(*suffixes: str) -> Callable[[Path], list[Path]]:
    def parts(run: Path) -> list[Path]:
        stem = run.with_suffix("") if run.stem.endswith(".cdt") else run
        return [file for file in map(stem.with_suffix, suffixes) if file.exists()]

    return parts


def _bti_parts(run: Path) -> list[Path]:
    return [run.with_name("config"), run.with_name("hs_file")]


_KIT_ENTRY = (16).to_bytes(4, "little")  # the size of an entry, in the directory at its start
_CURRY_FILES = (".cdt", ".cdt.dpa", ".cdt.dpo", ".cdt.cef", ".cdt.ceo")
_CURRY_7_FILES = (".dat", ".dap", ".rs3", ".cef", ".ceo")
CURRY = Format(
    "Curry",
    "read_raw_curry",
    {},
    ("curryreader",),
    _beside(*_CURRY_FILES, *_CURRY_7_FILES),
    memory=8,
)
ANT = Format("ANT", "ant", packages=("antio",), parts=_beside(".evt", ".seg"))
KIT = Format("KIT", "read_raw_kit")
BTI = Format("4D/BTi", "bti", parts=_bti_parts)
NEURALYNX = Format("Neuralynx", "read_raw_neuralynx", packages=("neo",))
BCI2000 = Format("BCI2000", "read_raw_bci2k", memory=8)
NIHON_KOHDEN = Format("Nihon Kohden", parts=_beside(".21E", ".LOG", ".PNT", ".21e", ".log", ".pnt"))
FORMATS = {
    ".fif": Format("FIF", options={"allow_maxshield": "yes"}, parts=_fif_splits),
    ".ds": Format("CTF", "ctf"),
    **dict.fromkeys((".con", ".sqd"), KIT),
    ".edf": Format("EDF", "edf"),
    ".bdf": Format("BDF", "edf"),
    ".gdf": Format("GDF"),
    ".vhdr": Format(
        "BrainVision",
        parts=_brainvision_parts,
        last_marker=_brainvision_last_marker,
        holds=_brainvision_holds,
    ),
    ".set": Format("EEGLAB", parts=lambda run: [run.with_suffix(".fdt")]),
    ".mff": Format("EGI MFF", "read_raw_egi", packages=("mffpy", "defusedxml"), holds=_mff_holds),
    ".raw": Format("EGI simple binary", "read_raw_egi"),
    ".cnt": Format("Neuroscan CNT", "neuroscan"),
    **dict.fromkeys((".cdt", ".dpa", ".dpo", ".dap", ".rs3", ".cef"), CURRY),
    ".data": Format("Nicolet", "read_raw_nicolet", {"ch_type": "eeg"}, parts=_beside(".head")),
    ".lay": Format("Persyst", parts=_beside(".dat")),
    **{f".ns{n}": Format("Blackrock", "read_raw_nsx") for n in range(1, 7)},
    ".mefd": Format("MEF3", packages=("pymef",)),
    **dict.fromkeys((".xdf", ".xdfz"), Format("XDF", "xdf", packages=("pyxdf",), memory=8)),
    **dict.fromkeys((".csv", ".tsv", ".txt"), Format("a table", "arrays", memory=20)),
    ".npy": Format("a NumPy array", "arrays", memory=20),
}
OTHER = Format("a recording")  # left to MNE
# The file that is named for a set, by the suffix of another of its files.
_HEADERS = {
    ".eeg": (".vhdr",),
    ".vmrk": (".vhdr",),
    ".fdt": (".set",),
    ".dat": (".vhdr", ".lay"),
    ".head": (".data",),
    ".evt": (".cnt",),
}


def suffix_of(run: Path) -> str:
    return Path(run.name.lower().removesuffix(".gz")).suffix


def format_of(run: Path) -> Format:
    """Return a run's format. Where makers share a suffix, the file's first bytes decide."""
    suffix = suffix_of(run)
    if suffix == ".cnt" and _head(run).startswith((b"RIFF", b"RF64")):
        return ANT
    if suffix == ".raw" and _head(run)[4:8] == _KIT_ENTRY:
        return KIT
    if suffix == ".dat" and _head(run).startswith((b"BCI2000", b"HeaderLen")):
        return BCI2000
    if suffix == ".dat" and run.with_suffix(".dap").exists():
        return CURRY
    if suffix == ".eeg" and _head(run).startswith((b"EEG-", b"QI-", b"DAE-")):
        return NIHON_KOHDEN
    if suffix in FORMATS:
        return FORMATS[suffix]
    if (run / "config").is_file() or (",rf" in run.name and run.with_name("config").is_file()):
        return BTI
    return NEURALYNX if run.is_dir() and any(run.glob("*.ncs")) else OTHER


def header_of(file: Path) -> Path | None:
    """Return what to name in place of a file that is only a part of a run. It may be missing."""
    if suffix_of(file.parent) in (".ds", ".mff") and format_of(file) == OTHER:
        return file.parent
    if format_of(file) != OTHER:
        return None
    headers = [file.with_suffix(suffix) for suffix in _HEADERS.get(suffix_of(file), ())]
    usual = None if suffix_of(file) == ".dat" else next(iter(headers), None)
    return next(filter(Path.exists, headers), usual)


def signal_files(run: Path) -> list[Path]:
    """Return the files that may hold a run's signal: the named one and its parts, or a folder's."""
    if run.is_dir():
        return sorted(file for file in run.rglob("*") if file.is_file())
    return list(dict.fromkeys([run, *format_of(run).parts(run)]))
