"""Find a recording's folder, and replace one without losing anybody's files."""

import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from dripp.errors import InputError, listing, suggest
from dripp.results.layout import FAILURES, LINKS, PREPARATION, SHARED_ATOMS, STATE, folder_name
from dripp.storage import PARTIAL, load_table, read_json, write_json

_DRAFT = f"{PARTIAL}save-"
_SAVED = Path(STATE, "saved.json")  # the names that `replacing` has written in a folder


def _recordings_in(out: Path) -> dict[tuple[str, str], Path]:
    """Return the folder of each data set and recording that the latest run there covered."""
    if not (out / LINKS).is_file():  # the run did not get as far as its summary
        found = sorted(file.parent for file in out.glob(f"*/*/{PREPARATION}"))
        return {(folder.parent.name, folder.name): folder for folder in found}
    links = load_table(out / LINKS)
    pairs = dict.fromkeys(zip(links.get("dataset", []), links.get("recording", []), strict=False))
    folders = {(d, r): out / folder_name(d) / folder_name(r) for d, r in pairs}
    return {names: folder for names, folder in folders.items() if folder.is_dir()}


def find_folder(out: Path, recording: str | None, dataset: str | None) -> Path:
    """Return `out` if it is a recording's folder, and else that of one of its recordings."""
    if not out.is_dir():
        raise InputError(f"{out} is not a folder. Check the path.")
    if (out / PREPARATION).is_file():
        return out
    if recording is None and (out / FAILURES).is_file() and not (out / LINKS).is_file():
        for row in load_table(out / FAILURES).head(1).itertuples():
            raise InputError(f"The latest run in {out} did not finish {row.recording}: {row.cause}")
    known = _recordings_in(out)
    if not known:
        hint = f" The table of `dripp fit` is all in {LINKS}." if (out / LINKS).exists() else ""
        raise InputError(f"{out} holds no recording that dripp has analysed.{hint}")
    chosen = [(d, r) for d, r in known if recording in (None, r) and dataset in (None, d)]
    if len(chosen) == 1:
        return known[chosen[0]]
    if len({r for _, r in chosen}) > 1:
        names = listing({r: None for _, r in chosen}, 8)
        raise InputError(f"{out} holds {len(chosen)} recordings. Name one of: {names}.")
    if chosen:
        names = listing(d for d, _ in chosen)
        raise InputError(
            f"{chosen[0][1]!r} is in several data sets. Give dataset= one of: {names}."
        )
    if dataset not in (None, *(datasets := {d: None for d, _ in known})):
        raise InputError(f"{out} has no data set {dataset!r}. {suggest(str(dataset), datasets)}")
    advice = suggest(str(recording), [r for d, r in known if dataset in (None, d)], 8)
    raise InputError(f"{out} has no finished recording {recording!r}. {advice}")


def find_atoms(path: Path) -> Path:
    """Return the file of a study's dictionary, or else the folder of a recording's results."""
    if path.is_file():
        return path
    shared = [*path.glob(SHARED_ATOMS), *path.glob(f"*/{SHARED_ATOMS}")]
    if len(shared) > 1:
        raise InputError(
            f"atoms: {path} has several dictionaries. Name one: {listing(map(str, shared))}."
        )
    return shared[0] if shared else find_folder(path, None, None)


def names_in(record: Path) -> set[str]:
    """Return the names that a record says dripp wrote."""
    return set(read_json(record)["names"]) if record.is_file() else set()


def first_existing(folder: Path, names: Iterable[str]) -> Path | None:
    paths = (folder / name for name in sorted(names))
    return next((path for path in paths if path.exists() or path.is_symlink()), None)


@contextmanager
def replacing(folder: Path) -> Iterator[Path]:
    """Yield a place to write to. Its files then replace those of an earlier save in `folder`."""
    folder.mkdir(parents=True, exist_ok=True)
    for killed in folder.glob(f"{_DRAFT}*"):
        shutil.rmtree(killed, ignore_errors=True)
    with TemporaryDirectory(prefix=_DRAFT, dir=folder) as name:
        yield (draft := Path(name))
        new = {file.relative_to(draft).as_posix() for file in draft.rglob("*") if file.is_file()}
        old = names_in(folder / _SAVED)
        if taken := first_existing(folder, new - old):
            raise InputError(
                f"{taken} exists, and no earlier save wrote it. Move it, or choose another folder."
            )
        write_json({"names": sorted(new | old)}, folder / _SAVED)
        # Without its links a folder does not load, so they go first and come back last.
        for file in sorted(old, key=lambda file: file != LINKS):
            if (folder / file).resolve().is_relative_to(folder.resolve()):
                (folder / file).unlink(missing_ok=True)
        for file in sorted(new, key=lambda file: file == LINKS):
            (folder / file).parent.mkdir(exist_ok=True)
            (draft / file).replace(folder / file)
        write_json({"names": sorted(new)}, folder / _SAVED)
