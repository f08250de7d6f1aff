import mne
import numpy as np
import pytest
from support import CHANNELS, make_raw

from dripp.config import Prepare
from dripp.errors import InputError
from dripp.papers.standins.head import helmet
from dripp.recordings.loading import Run
from dripp.recordings.positions import has_positions
from dripp.signal import filtering, plan
from dripp.stages.prepare import prepare


def prepared(*raws, **settings):
    return prepare([Run(raw, "a.fif") for raw in raws], Prepare(**settings))


def test_filters_and_reference_agree_with_mne():
    raw = make_raw()
    signal, _ = prepared(
        raw, highpass=2, lowpass=70, notch=30, sfreq=200, reference="average", bads="oz"
    )
    expected = (
        raw.copy().drop_channels("Oz").notch_filter([30, 60, 90]).filter(2, 70).set_eeg_reference()
    )
    np.testing.assert_allclose(signal.get_data(), expected.get_data(), atol=1e-10)
    np.testing.assert_array_equal(raw.get_data(), make_raw().get_data())


@pytest.mark.parametrize("sfreq", [600.615, 256.0, 1000.0, 128.0])
def test_resampling_keeps_time(sfreq):
    wave = np.sin(2 * np.pi * 10 * np.arange(round(61.37 * sfreq)) / sfreq)
    raw = mne.io.RawArray(wave[None], mne.create_info(["a"], sfreq, "eeg"))
    signal, _ = prepared(raw, sfreq=150, highpass=0, lowpass=0)
    error = signal.get_data()[0] - np.sin(2 * np.pi * 10 * signal.times)
    assert np.abs(error[50:-50]).max() < 2 * np.pi * 10 * 0.0005  # half a millisecond


def test_groups_of_channels_change_nothing(monkeypatch):
    whole = prepared(make_raw()).signal.get_data()
    monkeypatch.setattr(filtering, "_GROUP_BYTES", 1)
    np.testing.assert_array_equal(prepared(make_raw()).signal.get_data(), whole)


def test_bad_spans_are_neither_signal_nor_time():
    results = []
    for size in (0, 1):
        raw = make_raw(first_samp=999)
        raw[:, :400] = raw[:, 4000:4400] = size
        raw.set_annotations(
            mne.Annotations([0, 20, 40], [2, 2, 0], ["BAD_start", "bad move", "EDGE"])
        )
        results.append(prepared(raw, sfreq=100))
    np.testing.assert_array_equal(results[0].signal.get_data(), results[1].signal.get_data())
    assert results[0].preparation.stretches == [(0, 200, 2000), (0, 2200, 4000), (0, 4001, 6000)]


def with_defects():
    raw = make_raw()
    raw[0, 1000:1200] = np.nan
    raw[:, 3000:3400] = 0
    raw[1, 5000:5020] = 1e-3
    raw[2, 8000] = 1.0
    raw[3, :] = 0
    raw[4, :] = 30 * raw.get_data(4)
    return raw


def test_a_defect_costs_one_channel_for_its_time():
    signal, account = prepared(with_defects())
    assert account.channels_left_out == {"Oz": "dead", "C3": "noisy"}
    assert account.seconds_left_out == pytest.approx({"flat": 2.5}, abs=0.05)
    middles = [np.mean(spans) / account.sfreq for spans in account.interpolated.values()]
    assert middles == pytest.approx([5.5, 25, 40], abs=0.1)
    assert np.abs(signal.get_data()).max() < 2e-3


def test_in_the_paper_s_recipe_defects_are_left_out_and_counted():
    signal, account = prepared(with_defects(), plain=True)
    assert account.channels_left_out == {"Oz": "dead", "C3": "noisy"}
    expected = {"non-finite": 1.5, "flat": 2.5, "saturated": 0.6}
    assert {key: account.seconds_left_out[key] for key in expected} == pytest.approx(
        expected, abs=0.05
    )
    assert "huge" in account.seconds_left_out
    assert np.abs(signal.get_data()).max() < 2e-3


def test_runs_with_other_rates_and_channels():
    other = (
        make_raw(1, sfreq=500.0)
        .drop_channels("Oz")
        .reorder_channels(["C4", "C3", "Pz", "Cz", "Fz"])
    )
    alone = prepared(
        other.copy().reorder_channels(["Fz", "Cz", "Pz", "C3", "C4"])
    ).signal.get_data()
    signal, account = prepared(make_raw(), other.rename_channels(lambda name: f"{name.upper()}.."))
    assert (account.n_times, account.interpolated) == ([9000, 9000], {"Oz": [[9000, 18000]]})
    np.testing.assert_allclose(signal.drop_channels("Oz").get_data()[:, 9000:], alone)


def test_a_run_with_half_of_the_channels_keeps_its_time():
    signal, account = prepared(make_raw(), make_raw(1).pick(["Fz", "Cz", "Pz"]))
    assert signal.ch_names == ["Fz", "Cz", "Pz"] and account.usable_seconds == 120
    assert account.channels_left_out == dict.fromkeys(["Oz", "C3", "C4"], "not in every run")


def test_positions_by_name_or_from_a_file_in_order(tmp_path):
    assert has_positions(
        prepared(make_raw().rename_channels(lambda name: f"{name.lower()}.")).signal.info
    )
    unnamed = make_raw().rename_channels(lambda name: f"EEG {CHANNELS.index(name):03d}")
    assert not has_positions(prepared(unnamed).signal.info)
    (tmp_path / "cap.locs").write_text("".join(f"{i + 1} {60 * i} 0.4 X{i}\n" for i in range(6)))
    assert has_positions(prepared(unnamed, montage=str(tmp_path / "cap.locs")).signal.info)


def meg():
    info = helmet()
    levels = np.where(np.array(info.get_channel_types()) == "grad", 4e-12, 2e-13)
    return mne.io.RawArray(
        levels[:, None] * np.random.default_rng(0).normal(size=(306, 3000)), info
    )


def test_mixed_sensor_types_are_brought_to_one_level():
    signal, _ = prepared(meg(), picks="meg")
    assert signal.get_data("mag").std() == pytest.approx(signal.get_data("grad").std(), rel=0.1)


def test_unfiltered_maxshield_data_is_refused():
    raw = meg()
    with raw.info._unlock():
        raw.info["maxshield"] = True
    with pytest.raises(InputError, match=r"MaxShield.*--maxwell"):
        prepared(raw)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"lowpass": 120}, "Nyquist"),
        ({"lowpass": 60, "sfreq": 100}, "Nyquist"),
        ({"notch": 100}, "Nyquist"),
        ({"highpass": 30, "lowpass": 10}, "below the lowpass"),
        ({"picks": "grad"}, "no channel or type 'grad'"),
        ({"bads": "Cz3"}, "Did you mean 'Cz'"),
        ({"bads": CHANNELS}, "No good signal channel"),
        ({"picks": "Cz", "reference": "average"}, "two EEG channels"),
        ({"montage": "biosemi46"}, "not a standard montage"),
        ({"sfreq": plan.MOST_VALUES}, r"past the limit.*GB on disk"),
    ],
)
def test_mistakes_are_named(settings, cause):
    with pytest.raises(InputError, match=cause):
        prepared(make_raw(), **settings)


@pytest.mark.parametrize("stop", [2200, 3000])
def test_a_lone_burst_is_left_out(stop):
    raw = make_raw()
    raw[:, 2000:stop] = 30 * raw.get_data(start=2000, stop=stop)
    _, account = prepared(raw, sfreq=100)
    np.testing.assert_allclose(account.stretches, [(0, 0, 950), (0, stop / 2 + 50, 6000)], atol=30)


def test_large_events_that_recur_are_kept():
    raw = make_raw()
    for start in range(500, 11500, 900):
        raw[:, start : start + 100] = 30 * raw.get_data(start=start, stop=start + 100)
    assert prepared(raw, sfreq=100).preparation.stretches == [(0, 0, 6000)]


def test_a_montage_in_channel_order_brings_its_names_and_types(tmp_path):
    names = ["Fz", "EOG1", "Pz", "Oz", "C3", "C4"]
    rows = (f"{i + 1} {60 * i} 0.4 {name}\n" for i, name in enumerate(names))
    (cap := tmp_path / "cap.locs").write_text("".join(rows))
    raw = make_raw().rename_channels(lambda name: f"EEG {CHANNELS.index(name):03d}")
    signal, account = prepared(raw, montage=str(cap), bads=["EEG 003", "C4"])
    assert signal.ch_names == ["Fz", "Pz", "C3"] and raw.ch_names[0] == "EEG 000"
    assert account.former_names["Pz"] == "EEG 002" and "in its order" in account.notes[0]


def test_biosemi_s_numbers_are_no_names_of_positions():
    names = [f"{bank}{n}" for bank in "ABCD" for n in range(1, 33)]
    noise = 1e-5 * np.random.default_rng(0).normal(size=(128, 1000))
    raw = mne.io.RawArray(noise, mne.create_info(names, 100, "eeg"))
    for own in (raw, raw.copy().pick(names[64:72])):
        signal, account = prepared(own)
        assert signal.get_montage() is None and "--montage" in account.notes[0]
    assert has_positions(prepared(raw, montage="biosemi128").signal.info)
    signal, _ = prepared(raw.pick(names[:64]), montage="biosemi64")
    assert signal.ch_names[47] == "Cz" and has_positions(signal.info)


@pytest.mark.parametrize("gains", [(1, 1e6), (1e6, 1), (1e-3, 1, 1e3)])
def test_runs_in_other_units_are_scaled_to_the_plausible_one(gains):
    raws = [make_raw(seed) for seed in range(len(gains))]
    expected = prepared(*raws)
    for raw, gain in zip(raws, gains, strict=True):
        raw.apply_function(lambda row, gain=gain: gain * row)
    signal, account = prepared(*raws)
    np.testing.assert_allclose(signal.get_data(), expected.signal.get_data(), atol=1e-10)
    assert "another unit" in account.notes[0] and not expected.preparation.notes


def test_a_run_that_is_only_louder_is_named_and_not_scaled():
    signal, account = prepared(make_raw(), make_raw(1).apply_function(lambda row: row / 25))
    first, second = np.split(signal.get_data(), 2, axis=1)
    assert first.std() / second.std() == pytest.approx(25, rel=0.05)
    assert "Check their unit and gain" in account.notes[0]


def test_the_average_gives_the_reference_electrode_its_signal_back():
    raw = make_raw().set_eeg_reference(["Cz"])
    signal, account = prepared(raw, reference="average")
    expected = prepared(make_raw().set_eeg_reference()).signal
    np.testing.assert_allclose(signal.get_data(), expected.get_data(), atol=1e-10)
    assert "reference electrode" in account.notes[0]
    assert prepared(raw).preparation.channels_left_out == {"Cz": "dead"}
    for other, value in (("Cz", 1e-3), ("Oz", 0)):  # it is at a rail, or one of two
        broken = raw.copy().apply_function(lambda row, value=value: 0 * row + value, other)
        assert "Cz" in prepared(broken, reference="average").preparation.channels_left_out


def test_other_kinds_of_signal_are_named_in_the_refusal():
    raw = make_raw().set_channel_types(dict.fromkeys(CHANNELS, "hbo"), on_unit_change="ignore")
    with pytest.raises(InputError, match="only hbo channels, and dripp is made for MEG and EEG"):
        prepared(raw)
