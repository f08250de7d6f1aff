"""One dictionary for a simulated cohort, and its links across subjects."""

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scenes import PLACES, as_raw, background, patch, stimuli, waves
from scipy import stats

import dripp
from dripp.errors import InputError
from dripp.group.links import scan

HANDS, SECONDS = {"left": "left", "right": "right"}, 100
OPTIONS = {"support": (0, 1.6), "contrast": ("left", "right"), "cores": 1}
AGES = dict(zip((f"s{n}" for n in range(8)), np.linspace(20, 80, 8), strict=True))


def subject(number, age=50):
    """Beta bursts over C3 become 80% fewer after `right`. A wave at Pz gets rarer with age."""
    rng = np.random.default_rng(number)
    cues = stimuli(rng, SECONDS, gap=(2.6, 3.2))
    right = np.sort(rng.permutation(cues)[::2])
    bursts = stimuli(rng, SECONDS, gap=(0.3, 1.5))
    lags = bursts[:, None] - right
    bursts = bursts[~((lags > 0.2) & (lags < 1.4)).any(axis=1) | (rng.random(len(bursts)) < 0.2)]
    beta = waves(bursts, SECONDS, 0.07, 20, rng.uniform(0, 7, len(bursts)))
    left = np.setdiff1d(cues, right)
    followed = [rng.permutation(x)[: round(len(x) * (1.2 - age / 90))] for x in (left, right)]
    wave = waves(np.hstack(followed) + 0.3, SECONDS)
    data = background(rng, SECONDS) + np.outer(3 * patch("C3"), beta)
    data += np.outer(8 * patch("Pz"), wave)
    if number == 0:  # one loud subject, with a muscle
        data += np.outer(
            patch("T8", 0.03), 4 * rng.normal(size=len(beta)) * waves(cues, SECONDS, 0.3)
        )
        data *= 20
    raw = as_raw(data, left=left, right=right)
    raw.info["bads"] = {1: ["CP1"], 2: ["C3", "Fz"]}.get(number, [])
    return raw.resample(128) if number == 3 else raw


@pytest.fixture(scope="module")
def raws():
    return {name: subject(number, age) for number, (name, age) in enumerate(AGES.items())}


@pytest.fixture(scope="module")
def atoms(raws):
    return dripp.learn_atoms(raws, n_atoms=4, cores=1)


@pytest.fixture(scope="module")
def results(raws, atoms):
    return {name: dripp.analyze(raw, HANDS, atoms=atoms, **OPTIONS) for name, raw in raws.items()}


@pytest.fixture(scope="module")
def study(results):
    return dripp.combine(results, pd.DataFrame({"age": AGES}))


def likeness(u, names, centre):
    truth = pd.Series(patch(centre), list(PLACES))[names].to_numpy()
    return np.abs(u @ truth) / np.linalg.norm(truth)


def surest(links, channel, term):
    return links[(links.channel == channel) & (links.term == term)].sort_values("p_value").iloc[0]


def test_the_atoms_are_what_the_subjects_share(atoms):
    assert atoms.ch_names == list(PLACES) and atoms.subjects == list(AGES)
    assert all(likeness(atoms.u, atoms.ch_names, x).max() > 0.95 for x in ("C3", "Pz"))
    assert likeness(atoms.u, atoms.ch_names, "T8").max() < 0.7


def test_each_subject_has_them_on_its_own_channels(atoms, results):
    beta = likeness(atoms.u, atoms.ch_names, "C3").argmax()
    for own in results.values():
        assert likeness(own.atoms.u, own.signal.ch_names, "C3")[beta] > 0.85
    assert results["s2"].atoms.u.shape == (4, 30) and results["s3"].atoms.v.shape == (4, 64)
    assert "learnt from a whole study" in results["s1"].methods


def test_the_planted_changes_in_rate_come_back(study):
    fall, contrast = (surest(study.links, "C3", term) for term in ("right", "left - right"))
    assert fall.q_value < 0.05 and -90 < fall.change < -55 and fall.n_subjects == 8
    assert 0.1 < fall.start < fall.end < 1.5 and fall.frequency == pytest.approx(20, abs=1)
    assert contrast.q_value < 0.05 and contrast.change > 50
    assert surest(study.links, "C3", "left").q_value > 0.05
    rise = surest(study.links, "Pz", "left")
    assert rise.q_value < 0.05 and rise.change > 0 and rise.start <= 0.31 and rise.end >= 0.29
    assert f"After right, the rate of atom {fall.atom} (20 Hz, over C3) falls by" in str(study)
    assert "over C3) is higher after left than after right, by" in str(study)


def test_age_changes_the_wave_and_not_the_bursts(study):
    wave = surest(study.links, "Pz", "age")
    assert wave.between and wave.driver in HANDS and wave.change_high < 0 and wave.t < -3
    assert surest(study.links, "C3", "age").q_value > 0.05


def test_folders_and_a_stored_dictionary_give_the_same_links(raws, atoms, results, study, tmp_path):
    atoms.save(tmp_path / "atoms.npz")
    later = dripp.analyze(raws["s7"], HANDS, atoms=tmp_path / "atoms.npz", **OPTIONS)
    later.save(tmp_path / "s7")
    again = dripp.combine(results | {"s7": tmp_path / "s7"}, pd.DataFrame({"age": AGES}))
    pd.testing.assert_frame_equal(again.links, study.links)


def test_the_atoms_depend_on_neither_the_stimuli_nor_the_cores(raws):
    two = {name: raws[name].copy().crop(0, 40) for name in ("s4", "s5")}
    first = dripp.learn_atoms(two, n_atoms=2, cores=1)
    silent = {name: raw.set_annotations(None) for name, raw in two.items()}
    assert (
        dripp.learn_atoms(silent, n_atoms=2, cores=2, **{"support": (0, 1)}).digest == first.digest
    )


def test_subjects_with_other_atoms_get_no_links(raws, results):
    study = dripp.combine({**results, "s0": dripp.analyze(raws["s0"], HANDS, n_atoms=4, **OPTIONS)})
    assert study.links.empty and "not all coded with one dictionary" in str(study)


def test_copies_of_one_subject_prove_nothing(results):
    assert dripp.combine({"a": results["s1"], "b": results["s1"]}).links.q_value.isna().all()


def test_the_figure_and_the_report_show_the_linked_atoms(study, tmp_path):
    titles = [text.get_text() for text in study.plot_links().texts]
    assert any("20 Hz, C3" in title for title in titles) and any("Pz" in title for title in titles)
    study.report(tmp_path / "study.html")
    assert "The linked atoms" in (tmp_path / "study.html").read_text()


def test_mistakes_are_named(raws, atoms, tmp_path):
    with pytest.raises(InputError, match="n_atoms: these atoms were learnt with 4"):
        dripp.analyze(raws["s1"], HANDS, atoms=atoms, n_atoms=5)
    with pytest.raises(InputError, match="shared atoms need"):
        dripp.learn_atoms(raws, reg=0.1)
    with pytest.raises(InputError, match=r"^gone: "):
        dripp.learn_atoms({"s1": raws["s1"], "gone": tmp_path / "gone.edf"})
    other = mne.io.RawArray(raws["s4"].get_data(), mne.create_info(32, 150, "eeg"))
    with pytest.raises(InputError, match="no channel is in most"):
        dripp.learn_atoms({"s1": raws["s1"], "other": other})
    np.savez(tmp_path / "atoms.npz", format=99)
    with pytest.raises(InputError, match="from a newer dripp"):
        dripp.analyze(raws["s1"], HANDS, atoms=tmp_path / "atoms.npz")
    (tmp_path / "atoms.npz").write_text("no arrays")
    with pytest.raises(InputError, match="is not a study's dictionary"):
        dripp.analyze(raws["s1"], HANDS, atoms=tmp_path / "atoms.npz")


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(3, 30), st.floats(0, 1))
def test_one_window_has_the_p_value_of_a_t_test(n_subjects, mean):
    values = np.random.default_rng(n_subjects).normal(mean, size=(n_subjects, 5))
    theirs, (window, ours) = stats.ttest_1samp(values.sum(axis=1), 0).pvalue, scan(values, 5, 0.01)
    assert window == slice(0, 5) and theirs / 2 - 0.003 < ours < 2 * theirs + 0.003


@pytest.mark.parametrize("per_bin", [0.02, 1])
def test_rare_or_common_activations_pass_by_chance_only(per_bin):
    rng = np.random.default_rng(0)
    draws = (rng.poisson(per_bin, (12, 50)) - per_bin for _ in range(3000))
    p_values = np.array([scan(values, 2, 0.001)[1] for values in draws])
    for level in 0.05, 0.001:
        assert (p_values <= level).sum() <= stats.binom.ppf(0.999, len(p_values), level)
