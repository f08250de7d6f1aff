"""Subjects differ in their references, their sensors, their conditions and their spellings."""

import numpy as np
import pandas as pd
import pytest
import yaml
from scenes import bumps, eight, noise, stimuli
from support import dripp as command

import dripp
from dripp.glm.significance import sign_flip_test
from dripp.group import planar
from dripp.storage import load_table

QUICK = {"n_atoms": 2, "cores": 1, "fit": {"n_resamples": 40}}


def subject(rng, change=lambda raw: raw, size=20):
    cues = stimuli(rng, 60)
    raw = eight(noise(rng, 60) + bumps(cues + 0.2, size=size, seconds=60), cue=cues)
    return dripp.analyze(change(raw), {"cue": "cue"}, **QUICK)


@pytest.mark.parametrize(
    "references",
    [["Oz", "Cz", "Cz", "Cz"], ["average", "", "", "Cz"], ["Oz Fz", "Oz Fz", "C3 C4", "C3 C4"]],
)
def test_subjects_are_brought_to_one_reference(references):
    rng = np.random.default_rng(0)

    def against(name):
        return lambda raw: raw.set_eeg_reference(name if name == "average" else name.split())

    study = dripp.combine({k: subject(rng, against(name), 40) for k, name in enumerate(references)})
    (row,) = study.responses.itertuples()
    truth = 1e6 * bumps(np.zeros(1), size=40)[:, 0]
    assert row.channel == "Cz" and "re-referenced to the average" in str(study)
    assert study.subjects["size"].tolist() == pytest.approx([truth[3] - truth.mean()] * 4, rel=0.2)


def test_one_dead_electrode_is_no_other_reference():
    rng = np.random.default_rng(0)
    cohort = {k: subject(rng, size=40) for k in range(2)}
    cohort[2] = subject(rng, lambda raw: raw.apply_function(lambda x: 0 * x, "Oz"), 40)
    assert dripp.combine(cohort).responses["size"].tolist() == pytest.approx([40], rel=0.15)


@pytest.mark.parametrize("n_subjects", [4, 9])
def test_planar_pairs_are_joined(n_subjects):
    rng, cohort = np.random.default_rng(0), {}
    names = [f"MEG 0{place}1{coil}" for place in range(1, 5) for coil in (2, 3)]
    for angle in np.linspace(0, 2 * np.pi, n_subjects, endpoint=False):
        cues, weights = stimuli(rng, 40), np.outer([0.4, 1, 0.4, 0], [np.cos(angle), np.sin(angle)])
        data = noise(rng, 40) + np.outer(weights, bumps(cues + 0.2, size=50, seconds=40)[3])
        cohort[angle] = dripp.analyze(
            eight(4e-7 * data, "grad", names, cue=cues), {"cue": "cue"}, **QUICK
        )
    (row,) = dripp.combine(cohort).responses.itertuples()
    assert row.channel[:-1] == "MEG 021" and row.size == pytest.approx(200, rel=0.15)


@pytest.mark.parametrize(("n_subjects", "in_blocks"), [(4, True), (14, False)])
def test_joined_pairs_of_noise_pass_by_chance_only(n_subjects, in_blocks):
    rng, partners, p_values = np.random.default_rng(0), {k: k ^ 1 for k in range(8)}, []
    for _ in range(300):
        each = [
            planar.joined(x, x, partners, in_blocks) for x in rng.normal(size=(n_subjects, 6, 5, 8))
        ]
        shares = np.vstack(each) if in_blocks else np.sum(each, axis=1)
        p_values.append(sign_flip_test(shares, 0.05, 0).p_values.min())
    assert np.mean(np.less_equal(p_values, 0.05)) < 0.09  # 5%, and three standard errors


@pytest.mark.slow
def test_a_small_cohort_has_lines_by_chance_only():
    rng = np.random.default_rng(0)
    cohorts = ({k: subject(rng, size=0) for k in range(4)} for _ in range(40))
    assert sum(len(dripp.combine(cohort).responses) > 0 for cohort in cohorts) <= 6  # 5%, and 3 SE


def test_participants_are_matched_as_typed_and_the_missing_are_named():
    rng, ages = np.random.default_rng(0), {f"s{n:02}": 10 * n for n in range(1, 7)}
    cohort = {name: subject(rng, size=60 - age / 2) for name, age in ages.items()}
    people = pd.DataFrame({"participant_id": ["S01", "s2", " s03", "sub-S04", "s05"]})
    study = dripp.combine(cohort, people.assign(age=[*ages.values()][:5]))
    row = study.effects.query("measure == 'size'").iloc[0]
    assert (row.n_subjects, row.missing) == (5, "s06") and row.low < -0.5 < row.high
    assert "rests on 5 subjects. It leaves out s06" in str(study)


def test_a_contrast_has_a_row_without_any_response():
    rng, cohort = np.random.default_rng(0), {}
    for name in "ab":
        cues = stimuli(rng, 60)
        raw = eight(noise(rng, 60), x=cues[::2], y=cues[1::2])
        cohort[name] = dripp.analyze(raw, {"x": "x", "y": "y"}, contrasts=[("x", "y")], **QUICK)
    study = dripp.combine(cohort)
    assert study.effects[["term", "n_subjects"]].values.tolist() == [["x - y", 2]]
    assert "No effect is significant" in str(study)


def test_a_subject_is_left_out_only_of_what_it_lacks(tmp_path):
    rng, recordings = np.random.default_rng(0), {}
    for name, rate in {"s1": 0.4, "s2": 0.4, "s3": 0}.items():
        is_error = rng.random(len(cues := stimuli(rng, 60))) < rate
        data = noise(rng, 60) + bumps(cues + 0.2, size=30, seconds=60)
        eight(data, correct=cues[~is_error], error=cues[is_error]).save(
            tmp_path / f"{name}_raw.fif"
        )
        recordings[name] = {"runs": [f"{name}_raw.fif"]}
    study = {
        "recordings": recordings,
        "contrasts": [["error", "correct"]],
        "decompose": {"n_atoms": 2},
    }
    study["drivers"] = {"correct": "correct", "error": "error"}
    (config := tmp_path / "study.yaml").write_text(yaml.safe_dump({"datasets": {"d": study}}))
    assert "It leaves out s3" in command("run", config, "--out", tmp_path / "out").stdout
    groups, effects = (load_table(tmp_path / f"out/tables/group{x}.tsv") for x in ("", "_effects"))
    assert groups.set_index("driver").n_measured.to_dict() == {"correct": 3, "error": 2}
    assert set(zip(effects.n_subjects, effects.missing, strict=True)) == {(2, "s3")}
