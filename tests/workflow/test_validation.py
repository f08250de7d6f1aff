import numpy as np
import yaml
from scenes import as_raw, background, stimuli, waves
from support import audited, dripp, undeclared, write_config

from dripp.signal.stretches import Preparation, Stretch
from dripp.storage import load_table
from dripp.validation.made_up import random_onsets


def test_made_up_stimuli_lie_in_usable_signal_and_keep_no_beat():
    stretches = [Stretch(0, 500, 9000), Stretch(0, 9500, 9550), Stretch(1, 0, 20_000)]
    preparation = Preparation(100.0, [10_000, 20_000], stretches, {}, {}, {}, {}, {})
    draws = [random_onsets(preparation, np.random.default_rng(seed)) for seed in range(20)]
    for onsets in draws:
        assert len(onsets) == 60 and onsets.groupby("run").onset.diff().min() >= 1
        assert onsets.onset[onsets.run == 0].between(5, 89).all()
    times = np.concatenate([onsets.onset for onsets in draws])
    for period in (0.5, 1, 1.5, 2, 3):
        assert abs(np.exp(2j * np.pi * times / period).mean()) < 0.1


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
    assert table.dripp_found[[0, 4]].all() and table.dripp_found[1:4].sum() <= 1  # 5% each
    assert table.average_found[[0, 4]].all()
    np.testing.assert_allclose(table.loc[[0, 4], "dripp_latency"], [0.2, 0.3], atol=0.02)
    np.testing.assert_allclose(table.loc[[0, 4], "average_latency"], [0.2, 0.3], atol=0.02)
    real = table.iloc[0]
    assert real.n_again == real.n_in_halves == 2 and real.n_rhythms == 0
    assert real.spectrum_p > 0.01 and real.cluster_frequency < 8  # the wave's own power
    assert (tmp_path / "out/figures/validation.png").read_bytes().startswith(b"\x89PNG")
