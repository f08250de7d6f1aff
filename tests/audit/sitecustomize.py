"""With this folder on PYTHONPATH, each job notes the files that it uses without declaring them.

Every process also notes it if it has imported the papers' code.
"""

import atexit
import os
import sys
from pathlib import Path

read, written = set(), set()


def watch(event, arguments):
    if event == "open" and isinstance(arguments[0], str | os.PathLike):
        writes = arguments[2] & (os.O_WRONLY | os.O_RDWR)
        (written if writes else read).add(os.path.abspath(arguments[0]))  # noqa: PTH100
    elif event == "os.rename":
        written.add(os.path.abspath(arguments[1]))  # noqa: PTH100


def compare():
    job, top = sys.modules["__main__"].snakemake, Path(os.environ["AUDITED_FOLDER"])
    lines = [f"{job.rule} ran"]
    for verb, used, declared in [("read", read, job.input), ("wrote", written, job.output)]:
        known = {Path(file).resolve() for file in [*declared, *job.log]}
        for file in {Path(file).resolve() for file in used} - known:
            ignored = any(part.startswith((".partial-", ".snakemake")) for part in file.parts)
            if file.is_relative_to(top) and file.is_file() and not ignored:
                lines.append(f"{job.rule} {verb} {file.relative_to(top)}")
    with (top / "audit.txt").open("a") as notes:
        notes.write("\n".join(lines) + "\n")


def note_papers():
    if "dripp.papers" in sys.modules:
        Path(os.environ["AUDITED_FOLDER"], "papers-imported").touch()


atexit.register(note_papers)
if ".snakemake/scripts/" in sys.orig_argv[-1]:
    sys.addaudithook(watch)
    atexit.register(compare)
