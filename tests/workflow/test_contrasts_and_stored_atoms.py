"""`--contrast` and `--atoms` on the command line, against Python."""

import numpy as np
import pandas as pd
from support import ONSETS, audited, dripp, make_raw, planned, save_raw, tables, undeclared

from dripp import analyze, load


def test_the_command_gives_python_s_trials_and_contrasts(tmp_path):
    analyze(make_raw(), {"tone": "tone"}, n_atoms=2).save(first := tmp_path / "first")
    run, table, out = save_raw(tmp_path / "a_raw.fif", seed=1), tmp_path / "a.tsv", tmp_path / "out"
    is_late = np.arange(len(ONSETS)) % 3 == 0
    events = {"onset": ONSETS - 0.05 * is_late, "trial_type": np.where(is_late, "1", "<b>")}
    pd.DataFrame(events).assign(rt=np.arange(len(ONSETS)) ** 2 % 7).to_csv(
        table, sep="\t", index=False
    )
    words = ["analyze", run, "--events", table, "--driver", "1=1", "--driver", "<b>=<b>"]
    words += ["--contrast", "1", "<b>", "--covariate", "<b>=rt"]
    done = dripp(*words, "--atoms", first, "--out", out)
    assert all(own in done.stdout for own in ("1 (14 trials)", "<b> (26 trials)", "1 minus <b>"))
    dripp("run", out / "config.yaml", "--out", tmp_path / "again", env=audited(tmp_path))
    assert undeclared(tmp_path) == [] and tables(tmp_path / "again") == tables(out)
    assert "minus &lt;b&gt;" in (out / "report.html").read_text()

    drivers = {"1": "1", "<b>": "<b>"}
    direct = analyze(
        run, drivers, events=table, contrasts=[("1", "<b>")], covariates={"<b>": "rt"}, atoms=first
    )
    pd.testing.assert_frame_equal(load(out).trials, direct.trials)
    pd.testing.assert_frame_equal(load(out).contrasts, direct.contrasts)
    pd.testing.assert_frame_equal(load(out).effects, direct.effects)
    assert "rt, after <b>:" in done.stdout
    row = direct.contrasts.loc[direct.contrasts.joint_score.idxmax()]
    assert row.q_value < 0.05 and abs(row.latency_difference - 0.05) < 0.01
    assert (out / "trials.tsv").read_text() == (out / "data/a_raw/trials.tsv").read_text()

    changed = (
        (out / "config.yaml").read_text().replace("- - '1'\n      - <b>", "- - <b>\n      - '1'")
    )
    (tmp_path / "changed.yaml").write_text(changed)
    jobs = planned(dripp("run", tmp_path / "changed.yaml", "--out", out, "-n"))
    assert set(jobs) == {"regress", "responses", "report", "summary"}
    refused = dripp(*words, "--atoms", out, "--out", out, succeeds=False)
    assert "would overwrite" in refused.stderr
