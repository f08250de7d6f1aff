"""A hypothesis on the command line and in a config, against Python."""

import mne
import numpy as np
import pandas as pd
import pytest
import yaml
from support import (
    ONSETS,
    ROOT,
    audited,
    dripp,
    make_raw,
    planned,
    save_raw,
    tables,
    undeclared,
    write_config,
)

from dripp import analyze, load
from dripp.storage import load_table

DRIVERS = {name: name for name in "abc"}


def test_the_flags_give_python_s_scores_on_a_file_of_epochs(tmp_path):
    raw, out = make_raw(), tmp_path / "out"
    raw.set_annotations(mne.Annotations(ONSETS, 0, np.resize(list(DRIVERS), len(ONSETS))))
    mne.Epochs(raw, tmin=-0.3, tmax=0.7).save(run := tmp_path / "a-epo.fif")
    words = ["analyze", run, *(x for name in DRIVERS for x in ("--driver", f"{name}={name}"))]
    words += [
        "--measure",
        "P2 <b>",
        "Cz,Pz",
        "0.15",
        "0.25",
        "--measure",
        "mu",
        "C3",
        "0.1",
        "0.5",
        "8",
        "13",
    ]
    words += ["--reference", "Oz,C4", "--baseline", "-0.3", "-0.1", "--reject", "eeg=70e-6"]
    done = dripp(*words, "--contrast", "x", "a=2,b=-1,c=-1", "--n-atoms", "2", "--out", out)
    dripp("run", out / "config.yaml", "--out", tmp_path / "again", env=audited(tmp_path))
    assert undeclared(tmp_path) == [] and tables(tmp_path / "again") == tables(out)

    measures = {"P2 <b>": {"channels": ["Cz", "Pz"], "window": (0.15, 0.25)}}
    measures["mu"] = {"channels": ["C3"], "window": (0.1, 0.5), "band": (8, 13)}
    options = {"reference": ["Oz", "C4"], "baseline": (-0.3, -0.1), "reject": {"eeg": 70e-6}}
    options |= {"contrasts": {"x": {"a": 2, "b": -1, "c": -1}}, "n_atoms": 2}
    direct = analyze(run, DRIVERS, measures=measures, **options)
    for name in "scores", "trials", "rejection":
        pd.testing.assert_frame_equal(getattr(load(out), name), getattr(direct, name))
    first = direct.scores.iloc[0]
    assert direct.rejection.rejected.any()
    assert f"{first.n_trials} trials kept, {first.n_rejected} rejected" in done.stdout
    assert "P2 &lt;b&gt;" in (out / "report.html").read_text()
    assert (out / "scores.tsv").read_text() == (out / "data/a-epo/scores.tsv").read_text()
    assert len(list((figures := out / "figures/data/a-epo/measures").glob("*g"))) == 4

    config = yaml.safe_load((out / "config.yaml").read_text())
    del config["datasets"]["data"]["measures"]["mu"]
    (tmp_path / "less.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
    assert "decompose" not in planned(dripp("run", tmp_path / "less.yaml", "--out", out, "-n"))
    dripp("run", tmp_path / "less.yaml", "--out", out)
    assert sorted(file.suffix for file in figures.glob("*g")) == [".png", ".svg"]


def test_a_cohort_s_mistake_shows_before_any_job(tmp_path):
    runs = {f"s{k}": save_raw(tmp_path / f"{k}_raw.fif", seed=k) for k in range(2)}
    config = write_config(tmp_path, runs, measures={"P2": {"channels": "Pzz", "window": [0, 1]}})
    done = dripp("run", config, "--out", tmp_path / "out", succeeds=False)
    assert "Did you mean 'Pz'" in done.stderr and not (tmp_path / "out").exists()


@pytest.mark.parametrize("subjects", [[2, 4], pytest.param(range(1, 13), marks=pytest.mark.slow)])
def test_the_motor_example_tests_an_interaction(data, tmp_path, subjects):
    for file in [*data.glob("eeg-motor-cohort/S*/*.edf"), *data.glob("eeg-motor-imagery/S*/*.edf")]:
        (link := tmp_path / file.parent.name / file.name).parent.mkdir(exist_ok=True)
        link.symlink_to(file)
    config, out = (
        yaml.safe_load((ROOT / "examples/motor-measures.yaml").read_text()),
        tmp_path / "out",
    )
    config["datasets"]["fists"] |= {
        "root": str(tmp_path),
        "subjects": list(subjects),
        "decompose": {"n_atoms": 2},
    }
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
    dripp("run", tmp_path / "config.yaml", "--out", out)
    group, each = (load_table(out / f"tables/{name}_scores.tsv") for name in ("group", "subject"))
    assert len(group) == 14 and (group.n_subjects == len(subjects)).all()
    wide = each.pivot(index=["participant_id", "measure"], columns="term", values="estimate")
    of_hand = [wide[f"{kind} left"] - wide[f"{kind} right"] for kind in ("real", "imagined")]
    np.testing.assert_allclose(wide.interaction, of_hand[0] - of_hand[1], atol=1e-6)
    means = group.set_index(["measure", "term"]).estimate
    assert means["mu C3", "real right"] < -20 and means["mu C4", "real left"] < -20
    assert len(mne.read_evokeds(out / "fists/grand-ave.fif")) == 4
    assert (out / "figures/group_measures/fists").is_dir()
