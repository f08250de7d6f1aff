"""Matching and testing across subjects, on simulated responses."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scenes import PLACES, patch
from scipy import stats

from dripp.group.matching import NO_GROUP, correlations, match
from dripp.group.sessions import Cohort, Session
from dripp.group.study import study
from dripp.results.maps import Map, Maps
from dripp.results.patterns import Patterns
from dripp.vocabulary import JOINT_COLUMNS

NO_MAP = Map("", "", np.array(["cue"]), *[np.zeros(1)] * 6)  # too short to search
NAMES = {"dataset": "d", "origin": "simulated"}


def session(rng, subject, centres):
    """Atoms of any sign and shift, at one of two rates, on most of the channels in any order."""
    kept, sfreq = rng.permutation(32)[:26], rng.choice([128, 150])
    u = np.array([rng.choice([-1, 1]) * patch(c) + 0.05 * rng.normal(size=32) for c in centres])
    times = np.arange(sfreq // 2) / sfreq - rng.uniform(0.15, 0.35, (len(centres), 1))
    names = [name.upper() if sfreq == 128 else name for name in np.array(list(PLACES))[kept]]
    return Session(
        subject,
        names,
        u[:, kept],
        np.exp(-((times / 0.03) ** 2) / 2),
        sfreq,
        Patterns.of([], JOINT_COLUMNS),
        (Maps(np.array(["fT"] * 26), np.empty(0), [NO_MAP]), None),
    )


def tables(recordings, people=None, seed=0, **columns):
    """`recordings` are a subject and its responses' (centre, latency)."""
    rng, sessions, rows = np.random.default_rng(seed), {}, []
    for n, (subject, found) in enumerate(recordings):
        sessions[f"r{n}"] = session(rng, subject, [centre for centre, _ in found] or ["Cz"])
        rows += [
            {"recording": f"r{n}", "response": k, "atom": k, "channel": centre, "latency": latency}
            for k, (centre, latency) in enumerate(found)
        ]
    same = {"driver": "cue", "verdict": "evoked", "jitter": 0.02, "frequency": 2.0, "label": None}
    responses = pd.DataFrame(rows).assign(**NAMES, **same, change=rng.uniform(0.5, 1, len(rows)))
    responses = responses.assign(**columns)
    people = pd.DataFrame({"participant_id": []}, dtype=str) if people is None else people
    return study(NAMES, Cohort(sessions, 0.05), responses, people).tables


def test_place_and_time_each_keep_responses_apart():
    rng = np.random.default_rng(0)
    kinds = [("Oz", 0.1), ("Oz", 0.3), ("FC5", 0.3)]
    having = rng.random((30, 3)) < 0.7
    recordings = [
        (
            f"s{n}",
            [(c, t + rng.normal(0, 0.015)) for (c, t), has in zip(kinds, row, strict=True) if has],
        )
        for n, row in enumerate(having)
    ]
    groups = tables(recordings)["group"].set_index(
        ["channel", tables(recordings)["group"].latency.round(1)]
    )
    assert groups.n_subjects[kinds].tolist() == having.sum(axis=0).tolist() and len(groups) == 3
    expected = stats.binom.sf(having.sum(axis=0) - 1, 30, 0.05)
    np.testing.assert_allclose(groups.p_value[kinds], expected, rtol=1e-6)


def test_a_person_s_sessions_count_once():
    silent = [(f"s{n}", []) for n in range(8)]
    busy = [("a", [("Oz", 0.1 + n / 1000)]) for n in range(10)]
    assert tables(busy + silent)["group"].empty
    others = [(name, [("Oz", 0.12)]) for name in "bcdefg"]
    assert tables([*busy, others[0], *silent])["group"].empty
    found = tables([*busy, *others, *silent])
    (row,) = found["group"].itertuples()
    assert (row.n_subjects, row.share) == (7, 7 / 15)
    assert row.latency == pytest.approx((0.1045 + 6 * 0.12) / 7)
    assert found["group_subjects"].found.tolist() == [True] * 7 + [False] * 8


def test_no_interval_loses_more_than_all_bursts():
    everyone = [(name, [("Oz", 0.1)]) for name in "abcd"]
    (row,) = tables(everyone, rate_change=[-99, -95, -90, -20])["group"].itertuples()
    assert (row.rate_change, row.rate_change_low) == (-76, -100) and row.rate_change_high > -20


def test_the_participants_columns_are_related_to_the_responses():
    rng = np.random.default_rng(1)
    ages, is_patient = rng.uniform(20, 80, 40).round(), np.arange(40) % 4 == 0
    latencies = 0.2 + 0.001 * ages + 0.05 * is_patient + rng.normal(0, 0.005, 40)
    people = pd.DataFrame(
        {
            "participant_id": [f"sub-{n}" for n in range(40)],
            "age": ages,
            "group": np.where(is_patient, "patient", "control"),
            "iq": ["?", *map(str, rng.integers(80, 120, 39))],
            "unknown": "n/a",
            "code": [f"x{n}" for n in range(40)],
        }
    )
    found = tables([(str(n), [("Oz", t)]) for n, t in enumerate(latencies)], people)
    rows = found["group_covariates"].query("measure == 'latency'").set_index("column")
    assert rows.effect.to_dict() == {
        "age": "per unit",
        "iq": "per unit",
        "group": "patient minus control",
    }
    assert rows.value.age == pytest.approx(np.polyfit(ages, latencies, 1)[0])
    welch = stats.ttest_ind(latencies[is_patient], latencies[~is_patient])
    assert rows.p_value.group == pytest.approx(welch.pvalue)
    assert found["group_subjects"].group_participant[0] == "patient"


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.integers(0, 1000))
def test_topographies_are_correlated_on_the_channels_that_both_have(seed):
    rng = np.random.default_rng(seed)
    u = np.where(rng.random((5, 30)) < 0.15, np.nan, rng.normal(1, 1, (5, 30)))
    np.testing.assert_allclose(correlations(u, u), pd.DataFrame(u.T).corr(), atol=1e-5)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.integers(0, 1000))
def test_a_recording_gives_a_group_one_response_at_most(seed):
    rng = np.random.default_rng(seed)
    places, recordings = rng.random(40), rng.integers(0, 12, 40)
    rows = pd.DataFrame({"recording": recordings, "participant_id": recordings // 2})
    likeness = np.exp(-np.abs(places[:, None] - places) / 0.1)
    rows["group"] = match(likeness, rows, 3)
    rows = rows[rows.group != NO_GROUP]
    assert len(rows) and not rows.duplicated(["group", "recording"]).any()
    assert rows.groupby("group").participant_id.nunique().min() >= 3
    assert likeness[rows.index, rows.group].min() >= 0.5 and set(rows.group) <= set(rows.index)
