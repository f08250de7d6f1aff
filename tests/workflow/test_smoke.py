import re

import pytest
from support import ROOT, audited, planned, run, tables, undeclared

from dripp.papers.experiments import synthetic
from dripp.papers.settings import Paper
from dripp.storage import load_table

FIGURES = [
    "convergence",
    "calibration",
    *(f"fig{n}" for n in range(1, 6)),
    *(f"figA{n}" for n in range(1, 12)),
]


AS_MAKE_DOES = "python", "-m", "dripp.workflow"


def snakemake(folder, *flags, program=("snakemake",)):
    words = ["-s", ROOT / "Snakefile", "--configfile", ROOT / "examples/smoke.yaml", "--cores", 2]
    return run(*program, *words, *flags, cwd=folder, env=audited(folder))


@pytest.fixture(scope="module")
def smoke(tmp_path_factory):
    folder = tmp_path_factory.mktemp("smoke")
    assert "SIMULATED" in snakemake(folder, program=AS_MAKE_DOES).stdout
    return folder


@pytest.mark.slow
def test_a_process_for_each_job_gives_the_same_tables(smoke, tmp_path):
    snakemake(tmp_path)
    assert undeclared(tmp_path) == [] and tables(tmp_path) == tables(smoke)


def test_every_figure_is_built_and_every_table_says_simulated(smoke):
    out = smoke / "results/smoke"
    for name in FIGURES:
        assert (out / f"figures/{name}.pdf").read_bytes().startswith(b"%PDF")
        assert (out / f"figures/{name}.png").read_bytes().startswith(b"\x89PNG")
    for table in [out / "links.tsv", *out.glob("tables/*.tsv")]:
        rows = load_table(table)
        is_of_no_subjects = table.stem.startswith(("group", "subject")) and rows.origin.empty
        assert table.stem == "failures" or is_of_no_subjects or set(rows.origin) == {"simulated"}


def test_what_was_planted_comes_back(smoke):
    table = load_table(smoke / "results/smoke/tables/reproduction.tsv")
    planted = table[
        table.quantity.str.startswith("planted") & ~table.source.str.startswith("camcan")
    ]
    latencies = planted[planted.quantity.str.endswith("latency")]
    assert len(latencies) == 5
    for row in latencies.itertuples():
        assert float(row.ours) == pytest.approx(
            float(row.planted), abs=0.15 if "mu" in row.quantity else 0.01
        )
    assert set(planted.ours[planted.quantity.str.endswith("verdict")]) == {"unlinked"}


def test_no_number_of_the_paper_is_listed_as_ours(smoke):
    assert "age" not in set(load_table(smoke / "results/smoke/tables/reproduction.tsv").quantity)


def test_every_file_is_declared_and_asked_for(smoke):
    assert undeclared(smoke) == [] and (smoke / "papers-imported").exists()
    plan = snakemake(smoke, "--dry-run", "--force").stdout
    asked_for = set(re.search(r"rule all:\s+input: (.*)", plan)[1].split(", "))
    files = [file.relative_to(smoke) for file in smoke.glob("results/**/*") if file.is_file()]
    logs = {"logs", ".dripp", "failures.tsv"}
    files = [file.parent if "annotations" in file.parts else file for file in files]
    assert {str(file) for file in files if not logs & set(file.parts)} <= asked_for


def test_a_deleted_stand_in_is_made_again(smoke):
    run = smoke / "results/smoke/standins/sample/MEG/sample/sample_audvis_raw.fif"
    aside = run.rename(smoke / "aside")
    try:
        assert planned(snakemake(smoke, "--dry-run"))["stand_in"] == 1
    finally:
        aside.rename(run)


def test_a_second_run_does_nothing_and_the_snakemake_report_builds(smoke):
    assert planned(snakemake(smoke)) == {}
    snakemake(smoke, "--report", "report.html")
    assert "Morlet" in (smoke / "report.html").read_text()


def test_the_error_falls_with_duration_and_density():
    settings = Paper(durations=[100, 1000, 10000], n_shards=1)
    means = synthetic.errors(synthetic.sweep(settings, 0, 0)).set_index(
        ["kernel", "duration", "fraction"]
    )["mean"]
    for kernel in ("wide", "sharp"):
        grid = means[kernel].unstack()
        assert (grid.diff().iloc[1:] < 0).all(axis=None) and (
            grid.diff(axis=1).iloc[:, 1:] < 0
        ).all(axis=None)
        assert grid.loc[10000, 0.6] < 0.05
