"""From simulated signals to the cohort's tables and report."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scenes import as_raw, background, patch, stimuli, waves

import dripp
from dripp.recordings.files import Recording
from dripp.storage import load_table
from dripp.workflow.summary import Finished, write_summary

AGES = np.linspace(20, 80, 10)
SLOPE = 0.001  # seconds a year, of the later wave
LATER = 0.03  # seconds by which that wave is later after `b`


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    out, rng, finished = tmp_path_factory.mktemp("cohort"), np.random.default_rng(0), []
    for n, age in enumerate(AGES):
        onsets = stimuli(rng, 80, gap=(0.9, 1.3))
        is_b = rng.random(len(onsets)) < 0.35
        late = onsets + 0.25 + SLOPE * age + rng.normal(0, 0.006) + LATER * is_b
        signal = background(rng, 80) + 4 * np.outer(
            patch("P4", rng.uniform(0.05, 0.08)), waves(late, 80)
        )
        signal -= 4 * np.outer(
            patch("FC1", rng.uniform(0.05, 0.08)), waves(onsets + 0.15, 80, 0.02)
        )
        raw = as_raw(signal, a=onsets[~is_b], b=onsets[is_b])
        options = {"n_atoms": 3, "cores": 1, "fit": {"n_resamples": 40, "n_surrogates": 399}}
        bads = list(rng.choice(raw.ch_names, 3, replace=False))
        raw.save(out / f"s{n}_raw.fif")
        results = dripp.analyze(
            out / f"s{n}_raw.fif", {"a": "a", "b": "b"}, contrast=("b", "a"), bads=bads, **options
        )
        results.save(out / f"s{n}")
        recording = Recording(dataset="data", name=f"s{n}_raw", runs=[], subject=f"sub-{n}")
        finished.append(Finished(recording, Path(f"s{n}")))
    rows = (f"sub-{n}\t{age}" for n, age in enumerate(AGES))
    (out / "people.tsv").write_text("\n".join(["participant_id\tage", *rows]))
    write_summary(out, finished, [], {"data": out / "people.tsv"}, {"data": 0.05})
    return out


@pytest.fixture(scope="module")
def groups(out):
    """The numbers of the earlier and of the later wave after `a`."""
    rows = load_table(out / "tables/group.tsv").query("driver == 'a' and n_subjects >= 9")
    rows = rows[rows.verdict == "evoked"].sort_values("latency")
    assert rows.latency.tolist() == pytest.approx([0.15, 0.3], abs=0.01)
    assert (rows.q_value < 0.05).all() and (rows.n_measured == 10).all()
    return rows.group.tolist()


def test_the_slope_s_interval_covers_the_truth(out, groups):
    rows = load_table(out / "tables/group_covariates.tsv").query("measure == 'latency'")
    early, late = rows.set_index("group").loc[groups].itertuples()
    assert abs(early.value) < SLOPE / 4 and early.q_value > 0.05
    assert late.low < SLOPE < late.high and late.q_value < 0.05


def test_the_contrast_holds_across_subjects_for_one_wave(out, groups):
    rows = load_table(out / "tables/group_contrasts.tsv").query("measure == 'latency'")
    early, late = rows.set_index("group").loc[groups].itertuples()
    assert early.low < 0 < early.high
    assert late.low < LATER < late.high and late.q_value < 0.05


def test_the_report_leads_with_the_shared_responses(out):
    page = (out / "report.html").read_text()
    assert page.index("That is the mean of 10 subjects") < page.index("<h2")
    assert "comes later as age grows" in page and "b minus a" in page


def test_effects_within_and_between_subjects(out, groups):
    rows = load_table(out / "tables/group_effects.tsv").query("measure == 'latency'")
    rows = rows.set_index(["term", "response"])
    for term, truth in {"b - a": LATER, "age": SLOPE}.items():
        early, late = (rows.loc[term, group] for group in groups)
        assert early.q_value > 0.05 > late.q_value and late.n_subjects == 10
        assert late.estimate == pytest.approx(truth, rel=0.2)


def test_each_kind_of_subject_has_its_own_heading(out):
    sources = {f"sub-{n}": out / f"s{n}" for n in range(10)}
    told = str(dripp.combine(sources, pd.DataFrame({"site": list("xxxxyyyzzz")}, list(sources))))
    assert all(f"site, {kind} minus x, across subjects" in told for kind in "yz")


def test_combine_gives_the_workflow_s_tables_from_results_and_from_folders(out, tmp_path):
    sources = {f"sub-{n}": out / f"s{n}" for n in range(10)}
    sources["sub-0"] = dripp.load(out / "s0")
    study = dripp.combine(sources, pd.DataFrame({"age": AGES}, list(sources)))
    study.save(tmp_path)
    for name in ("group", "group_effects"):
        tables = (load_table(folder / f"tables/{name}.tsv") for folder in (out, tmp_path))
        pd.testing.assert_frame_equal(*tables)
    assert "comes later after b than after a" in str(study) and len(repr(study)) < 60
    assert "comes later after b than after a" in study._repr_html_()
