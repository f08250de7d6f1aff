import numpy as np
import yaml
from scenes import as_raw, background, stimuli, waves
from support import audited, dripp, undeclared, write_config

from dripp.storage import load_table


def test_the_rule_sets_dripp_beside_the_average(tmp_path):
    rng = np.random.default_rng(0)
    onsets = stimuli(rng)
    as_raw(background(rng, n_channels=4) + 2 * waves(onsets + 0.2), tone=onsets).save(
        tmp_path / "a_raw.fif"
    )
    config = write_config(tmp_path, {"r": "a_raw.fif"})
    study = {"sizes": [0.01, 1.5], "jitters": [0], "n_repeats": 1, "n_nulls": 2}
    config.write_text(config.read_text() + yaml.safe_dump({"validation": study}))
    dripp("run", config, "validation", "--out", tmp_path / "out", env=audited(tmp_path))
    assert undeclared(tmp_path) == []

    table = load_table(tmp_path / "out/tables/validation.tsv")
    assert table.origin.tolist() == ["recorded", *["simulated"] * 4]
    assert table.dripp_found.tolist() == [True, False, False, False, True]
    assert table.average_found[[0, 4]].all()
    np.testing.assert_allclose(table.loc[[0, 4], "dripp_latency"], [0.2, 0.3], atol=0.02)
    np.testing.assert_allclose(table.loc[[0, 4], "average_latency"], [0.2, 0.3], atol=0.02)
    assert (tmp_path / "out/figures/validation.png").read_bytes().startswith(b"\x89PNG")
