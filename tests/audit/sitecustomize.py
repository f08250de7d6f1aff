"""With this folder on PYTHONPATH, each job notes the files that it uses without declaring them.

Every process also notes it if it has imported the papers' code.
"""

import atexit
import os
import runpy
import sys
from pathlib import Path

read, written = set(), set()


def watch(event, arguments):
    if event == "open" and isinstance(arguments[0], str | os.PathLike):
        writes = arguments[2] & (os.O_WRONLY | os.O_RDWR)
        (written if writes else read).add(os.path.abspath(arguments[0]))  # noqa: PTH100
    elif event == "os.rename":
        written.add(os.path.abspath(arguments[1]))  # noqa: PTH100


def compare(job):
    top = Path(os.environ["AUDITED_FOLDER"])
    lines = [f"{job.rule} ran"]
    for verb, used, declared in [
        ("read", read - written, job.input),
        ("wrote", written, job.output),
    ]:
        known = {Path(file).resolve() for file in [*declared, *job.log]}
        files = used.copy()  # the thread that watches the memory opens files meanwhile
        for file in {Path(file).resolve() for file in files} - known:
            ignored = any(part.startswith((".partial-", ".snakemake")) for part in file.parts)
            ignored = ignored or file.parent in known
            if file.is_relative_to(top) and file.is_file() and not ignored:
                lines.append(f"{job.rule} {verb} {file.relative_to(top)}")
    with (top / "audit.txt").open("a") as notes:
        notes.write("\n".join(lines) + "\n")


def note_papers():
    if "dripp.papers" in sys.modules:
        Path(os.environ["AUDITED_FOLDER"], "papers-imported").touch()


def run_path(script, names):
    """This is how a process that is shared runs each of its jobs."""
    read.clear()
    written.clear()
    try:
        return usual_run_path(script, names)
    finally:
        compare(names["snakemake"])


atexit.register(note_papers)
sys.addaudithook(watch)
usual_run_path, runpy.run_path = runpy.run_path, run_path
if ".snakemake/scripts/" in sys.orig_argv[-1]:
    Path(os.environ["AUDITED_FOLDER"], "own-process").touch()
    written.clear()
    atexit.register(lambda: compare(sys.modules["__main__"].snakemake))
