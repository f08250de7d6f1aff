"""One row for each event, whatever the number of atoms that it is split over."""

import numpy as np
import pytest
from scenes import SFREQ, as_raw, background, patch, stimuli, waves

import dripp
from dripp.vocabulary import RESPONSE_COLUMNS


def analyzed(*sources, seed=0, seconds=120, **options):
    """`sources` are pairs of a topography and a function from the onsets to its time course."""
    rng = np.random.default_rng(seed)
    onsets = stimuli(rng, seconds)
    data = background(rng, seconds) + sum(np.outer(u, course(onsets)) for u, course in sources)
    return dripp.analyze(as_raw(data, tone=onsets), {"tone": "tone"}, **{"n_atoms": 6, **options})


def found(results):
    rows = results.responses.sort_values("latency")
    return [(r.verdict, round(r.latency, 1), r.channel) for r in rows.itertuples()]


SHAPES = [{"width": 0.07}, {"hertz": 6}, {"width": 0.08, "hertz": 10}]


@pytest.mark.parametrize("shape", SHAPES)
def test_the_links_of_a_wave_and_of_its_opposite_phases_are_one_response(shape):
    results = analyzed((15 * patch("Cz"), lambda t: waves(t + 0.3, **shape)), guided=False)
    assert found(results) == [("evoked", 0.3, "Cz")] and not results.responses.guided.any()


@pytest.mark.parametrize("shape", SHAPES)
def test_each_lobe_of_a_complex_has_its_size_and_no_link_adds_a_row(shape):
    rows = analyzed((15 * patch("Cz"), lambda t: waves(t + 0.3, **shape))).responses
    lobes, truth = rows[rows.kind == "wave"], 150 * waves([0.3], 1, **shape)
    at_latencies = np.interp(lobes.latency, np.arange(len(truth)) / SFREQ, truth)
    np.testing.assert_allclose(lobes["size"], at_latencies, rtol=0.05, atol=3)
    assert lobes["size"].max() == pytest.approx(150, rel=0.05)
    assert rows.guided.all() and set(rows.channel) == {"Cz"}


def test_a_response_too_weak_for_any_learnt_atom_is_found_and_has_none():
    results = analyzed((0.9 * patch("Pz"), lambda t: waves(t + 0.4)))
    (response,) = results.responses.itertuples()
    assert response.latency_low - 0.01 < 0.4 < response.latency_high + 0.01 and response.guided
    assert results.responses[["atom", "atoms", "change"]].isna().all(axis=None)
    assert list(results.responses.columns) == ["dataset", "recording", "origin", *RESPONSE_COLUMNS]
    for table in (results.links, results.peaks, results.activations, results.intensities):
        assert not table.guided.any() and (table.atom < 6).all()


def test_a_noisy_channel_does_not_lend_its_size_to_the_one_that_is_named():
    u, noise = patch("Oz") + 0.9 * patch("F7", 0.01), np.random.default_rng(2).normal(size=18000)
    results = analyzed(
        (2 * u, lambda t: waves(t + 0.3)), (patch("F7", 0.01), lambda t: 4 * noise), n_atoms=2
    )
    (response,) = results.responses.itertuples()
    at_oz = 1e6 * results.evoked("tone").get_data("Oz").max()
    assert response.channel == "Oz" and response.size == pytest.approx(at_oz, rel=0.1)
    assert response.size_high - response.size_low < 0.3 * at_oz


def test_distinct_parts_stay_distinct():
    results = analyzed(
        (4 * patch("Oz"), lambda t: waves(t + 0.1, width=0.02)),
        (3 * patch("Cz"), lambda t: waves(t + 0.3, width=0.03) + waves(t + 0.7, width=0.03)),
    )
    assert found(results) == [("evoked", 0.1, "Oz"), ("evoked", 0.3, "Cz"), ("evoked", 0.7, "Cz")]


@pytest.mark.parametrize("seed", range(3))
def test_two_sources_that_overlap_in_time_are_two_responses_without_echoes(seed):
    sources = (
        (6 * patch("Oz"), lambda t: waves(t + 0.3)),
        (6 * patch("Fz"), lambda t: waves(t + 0.34)),
    )
    assert found(analyzed(*sources, seed=seed)) == [("evoked", 0.3, "Oz"), ("evoked", 0.3, "Fz")]


def test_a_fourth_wave_keeps_its_row():
    planted = {0.1: "Oz", 0.3: "T7", 0.5: "C4", 0.7: "Fz"}
    sources = [
        (6 * patch(name), lambda t, x=x: waves(t + x, width=0.02)) for x, name in planted.items()
    ]
    assert found(analyzed(*sources)) == [("evoked", *pair) for pair in planted.items()]


def test_a_burst_without_a_phase_is_induced_beside_an_evoked_wave():
    rng = np.random.default_rng(5)

    def bursts(onsets):
        times = onsets + rng.normal(0.6, 0.09, len(onsets))
        return waves(times, width=0.07, hertz=20, phases=rng.uniform(0, 2 * np.pi, len(onsets)))

    results = analyzed((3 * patch("C4"), lambda t: waves(t + 0.2)), (3 * patch("C4"), bursts))
    assert found(results) == [("evoked", 0.2, "C4"), ("induced", 0.6, "C4")]


def test_blinks_after_the_stimuli_are_listed_apart_and_suppress_nothing():
    rng = np.random.default_rng(5)
    eyes = patch("Fp1", 0.04) + patch("Fp2", 0.04)
    results = analyzed(
        (30 * eyes, lambda t: waves(t[::2] + rng.normal(0.6, 0.05, len(t[::2])), width=0.06)),
        (3 * patch("Oz"), lambda t: waves(t + 0.2)),
    )
    assert found(results)[0] == ("evoked", 0.2, "Oz")
    assert results.responses.label.fillna("brain").tolist()[:2] == ["brain", "blink"]
    assert results.responses.label.isna().sum() == 1
    text = str(results)
    assert (
        text.index("brain response")
        < text.index("Oz")
        < text.index("Artifacts")
        < text.index("blink")
    )


def test_drivers_that_share_their_onsets_each_get_the_response():
    rng = np.random.default_rng(0)
    onsets = stimuli(rng)
    raw = as_raw(background(rng) + np.outer(patch("Cz"), waves(onsets + 0.3)), a=onsets, b=onsets)
    responses = dripp.analyze(raw, {"a": "a", "b": "b"}, n_atoms=3).responses
    assert sorted(zip(responses.driver, responses.latency.round(1), strict=True)) == [
        ("a", 0.3),
        ("b", 0.3),
    ]


def with_target(delay, size, latencies, **options):
    rng = np.random.default_rng(0)
    cues = stimuli(rng, gap=(1.6, 2.4))
    wave = size * sum(waves(cues + latency) for latency in latencies)
    raw = as_raw(background(rng) + np.outer(patch("Cz"), wave), cue=cues, target=cues + delay)
    return dripp.analyze(raw, {"cue": "cue", "target": "target"}, n_atoms=2, **options).responses


def test_drivers_at_a_fixed_lag_each_get_the_waves_that_they_may_have_caused():
    responses = with_target(0.5, 3, [0.15, 0.65]).sort_values(["driver", "latency"])
    assert responses.driver.tolist() == ["cue", "cue", "target"]
    assert responses.joint_with.tolist() == ["target", "target", "cue"]
    expected = [[0.15, 30], [0.65, 30], [0.15, 30]]
    np.testing.assert_allclose(responses[["latency", "size"]], expected, rtol=0.2)


def test_a_target_s_late_response_is_searched_for_beyond_its_cue_s_support():
    (response,) = with_target(0.6, 1.5, [1.15]).itertuples()
    assert (response.driver, response.latency) == ("target", pytest.approx(0.55, abs=0.02))


@pytest.mark.parametrize("options", [{}, {"no_clean": True}, {"no_clean": True, "whiten": False}])
def test_a_loose_lead_is_left_out_and_named(options):
    rng = np.random.default_rng(0)
    onsets = stimuli(rng)
    data = background(rng, n_channels=3) + 4 * waves(onsets + 0.3, hertz=6)
    loud = np.arange(data.shape[1]) / 150 % 40 >= 22
    data += 3000 * loud * background(rng, n_channels=3)
    results = dripp.analyze(as_raw(data, tone=onsets), {"tone": "tone"}, n_atoms=3, **options)
    assert 54 <= results.preparation.seconds_left_out["huge"] < 70
    assert "s were huge" in str(results)
    assert results.responses.latency[0] == pytest.approx(0.3, abs=0.01)


def test_time_that_the_robust_engine_discounts_is_not_observed():
    rng = np.random.default_rng(0)
    data = background(rng, n_channels=6)
    data[:, 6000:9000] *= 5
    raw = as_raw(data, tone=stimuli(rng))
    atoms = dripp.analyze(raw, {"tone": "tone"}, n_atoms=2, engine="robust", reg=0.3).atoms
    (spans,) = atoms.observed(0, n_runs=1)
    assert atoms.discounted_seconds == pytest.approx(20, abs=5)
    assert not ((spans[:, 0] < 58) & (spans[:, 1] > 42)).any()


def test_the_silence_of_a_signal_without_noise_does_not_make_its_waves_huge():
    onsets = stimuli(np.random.default_rng(0))
    raw = as_raw(np.outer([1, 0.5], waves(onsets + 0.3)), tone=onsets)
    results = dripp.analyze(raw, {"tone": "tone"}, n_atoms=1, no_clean=True, highpass=0, lowpass=0)
    assert not results.preparation.seconds_left_out
    (wave,) = results.responses.query("kind == 'wave'").itertuples()
    assert (wave.latency, wave.size) == pytest.approx((0.3, 10), abs=0.05)


@pytest.mark.parametrize("delay", [0.8, 1.0, 1.2])
def test_a_weak_wave_is_not_lost_to_a_cue_whose_support_ends_near_it(delay):
    responses = with_target(delay, 1.2, [delay + 0.12], support=(0, 1))
    assert (responses.driver[0], responses.latency[0]) == ("target", pytest.approx(0.12, abs=0.02))


def test_the_next_periodic_stimulus_s_wave_is_not_said_to_lie_outside_the_support():
    onsets = np.arange(2, 116.0)
    data = background(np.random.default_rng(0), n_channels=4) + 3 * waves(onsets + 0.12)
    results = dripp.analyze(as_raw(data, tone=onsets), {"tone": "tone"}, n_atoms=2)
    assert len(results.responses) == 1 and "outside its support" not in str(results)


def test_a_wave_before_the_support_makes_no_response_within_it():
    onsets = np.cumsum(np.random.default_rng(0).uniform(1.5, 1.9, 66))
    data = background(np.random.default_rng(1), n_channels=4) + 4 * waves(onsets - 0.15)
    raw = as_raw(data, tone=onsets)
    results = dripp.analyze(raw, {"tone": "tone"}, support=(0, 0.8), n_atoms=2)
    assert "suppressed" in set(results.links.verdict)
    assert results.responses.empty and "outside its support" in str(results)


def test_too_few_surrogates_for_any_response_are_named():
    results = analyzed(
        (4 * patch("Cz"), lambda t: waves(t + 0.3)), guided=False, fit={"n_surrogates": 99}
    )
    assert results.responses.empty and "With 99 surrogates" in str(results)
