"""dripp's executor against Snakemake's own, which starts a process for each job.

To be fair to it, a recording gets only three jobs there. That is the fewest with which new drivers
or new atoms repeat no earlier stage. As a program, this file is one of those jobs.
"""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from unittest.mock import patch

import yaml

from benchmarks import inputs
from benchmarks.release import DRIVERS, NO_DATA, ROOT, cost_of

_SNAKEFILE = """
rule summary:
    input: expand("{subject}/results/report.html", subject=config["subjects"])
    output: touch("done")
    shell: "{config[job]} summary {config[subjects]}"
rule prepare:
    output: "{subject}/signal.json"
    shell: "{config[job]} prepare {wildcards.subject}"
rule decompose:
    input: "{subject}/signal.json"
    output: "{subject}/atoms.npz"
    shell: "{config[job]} decompose {wildcards.subject}"
rule analyse:
    input: "{subject}/atoms.npz"
    output: "{subject}/results/report.html"
    shell: "{config[job]} analyse {wildcards.subject}"
"""


def _runs(subject: str) -> list[str]:
    assert inputs.DATA
    return sorted(map(str, inputs.DATA.glob(f"eeg-motor-cohort/{subject}/*.edf")))


def _job(stage: str, subject: str, *others: str) -> None:
    import dripp

    if stage == "summary":
        if others:
            study = dripp.combine({name: f"{name}/results" for name in (subject, *others)})
            study.save("study")
            study.report("report.html")
        return
    from dripp.config import Decompose, Prepare, Read
    from dripp.signal.stretches import Prepared

    files = [Path(subject, name) for name in ("signal_raw.fif", "signal.json", "gamma_raw.fif")]
    if stage == "prepare":
        from dripp.recordings.loading import load_run
        from dripp.stages.prepare import prepare

        prepare([load_run(run, None, Read()) for run in _runs(subject)], Prepare()).save(*files)
    elif stage == "decompose":
        from dripp.stages.decompose import decompose

        decompose(Prepared.load(*files), Decompose(), 0).save(Path(subject, "atoms.npz"))
    else:
        from dripp.results.atoms import Decomposition

        with (
            patch("dripp.api.prepare", return_value=Prepared.load(*files)),
            patch("dripp.api.decompose", return_value=Decomposition.load(f"{subject}/atoms.npz")),
        ):
            results = dripp.analyze(_runs(subject), DRIVERS, cores=1)
        results.save(f"{subject}/results")
        results.plot_atoms().savefig(f"{subject}/atoms.pdf")
        results.report(f"{subject}/results/report.html")


def _saved(what: str, ours: float, theirs: float) -> str:
    return f"{what}: {ours:.0f} s against {theirs:.0f} s, which saves {1 - ours / theirs:.0%}"


def against_snakemake() -> Iterator[str]:
    if not inputs.DATA:
        yield NO_DATA
        return
    programs = Path(sys.executable).parent
    for subjects in ["S004"], ["S001", "S002", "S003", "S004"]:
        with tempfile.TemporaryDirectory() as name:
            (folder := Path(name)).joinpath("Snakefile").write_text(_SNAKEFILE)
            job = f"PYTHONPATH={ROOT} {sys.executable} -m {__name__}"
            (folder / "jobs.yaml").write_text(yaml.safe_dump({"job": job, "subjects": subjects}))
            words = programs / "snakemake", "--cores=1", "--configfile=jobs.yaml"
            theirs = cost_of(folder, words)[0]
            study = {"recordings": {x: {"runs": _runs(x)} for x in subjects}, "drivers": DRIVERS}
            (folder / "study.yaml").write_text(yaml.safe_dump({"datasets": {"motor": study}}))
            drivers = (f"--driver={driver}={label}" for driver, label in DRIVERS.items())
            task = ["run", "study.yaml"] if subjects[1:] else ["analyze", *_runs("S004"), *drivers]
            ours = cost_of(folder, (programs / "dripp", *task, "--cores=1", "--out=out"))[0]
        yield _saved(f"{len(subjects)} subject(s)", ours, theirs)
    each = []
    for program in [sys.executable, "-m", "dripp.workflow"], [programs / "snakemake"]:
        with tempfile.TemporaryDirectory() as name:
            each.append(cost_of(Path(name), (*program, "-s", ROOT / "Snakefile", "-c1"))[0])
    yield _saved("the paper, with the same jobs", *each)


if __name__ == "__main__":
    _job(*sys.argv[1:])
