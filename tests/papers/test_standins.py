import mne
import numpy as np
import pytest

from dripp.errors import InputError
from dripp.papers import datasets
from dripp.papers.settings import PaperConfig, PaperDataset
from dripp.papers.standins import protocols
from dripp.papers.standins.files import Simulation, write_stand_in
from dripp.papers.standins.signal import render
from dripp.workflow.catalog import find_entries


def test_the_protocols_are_the_paper_s():
    rng = np.random.default_rng(0)
    sample, somato, camcan = (build(None, rng) for build in protocols.PROTOCOLS.values())
    gaps = np.diff(sample.onsets[sample.codes < 32])
    assert gaps.min() >= 0.593 and gaps.mean() == pytest.approx(0.75, abs=0.02)
    assert len(somato.onsets) == 111 and np.diff(somato.onsets).min() >= 7
    assert np.bincount(camcan.codes).tolist() == [0, 40, 40, 40, 4, 4]


def difficulty(raw):
    """The noise level, and each response's peak over the noise that has its topography."""
    events = mne.find_events(raw)
    raw = raw.load_data().pick("grad").drop_channels("MEG 2443").notch_filter(60).filter(2, 70)
    ratios = []
    for codes in ([1, 2], [3, 4]):
        average = mne.Epochs(raw, events, codes, 0.05, 0.25, baseline=None).average().data
        peak = average[:, np.linalg.norm(average, axis=0).argmax()]
        ratios.append(peak @ peak / (peak @ raw.get_data()).std())
    return np.median(np.abs(raw.get_data())), np.array(ratios)


def test_the_stand_in_is_no_easier_than_the_real_meg(data):
    rng = np.random.default_rng(0)
    noise, ratios = difficulty(render(protocols.sample(24, rng), "STI 014", rng))
    real_noise, real_ratios = difficulty(mne.io.read_raw(data / "meg-sample/sample_24s_raw.fif"))
    assert real_noise <= noise <= 1.3 * real_noise
    assert (ratios <= real_ratios).all()


@pytest.mark.parametrize("source", ["sample", "somato", "camcan"])
def test_real_data_replaces_the_stand_in_or_is_demanded(tmp_path, monkeypatch, source):
    monkeypatch.setenv(f"MNE_DATASETS_{source.upper()}_PATH", str(tmp_path))
    root = tmp_path / f"MNE-{source}-data"
    dataset = PaperDataset(source=source, drivers={"a": "1"}, subjects="CC1")

    def found(**settings):
        return next(iter(find_entries(PaperConfig(datasets={"d": dataset}, **settings)).values()))

    assert found().simulated
    with pytest.raises(InputError, match="not on disk"):
        found(require_real_data=True)
    there = datasets.recordings(
        "d", dataset, root, "recorded" if source != "camcan" else "simulated"
    )[0]
    write_stand_in(Simulation(source, there.name, 20, 0), there.runs[0], tmp_path / "truth.json")
    if source == "camcan":  # MNE has no place for it
        dataset = dataset.model_copy(update={"root": root})
    assert found(require_real_data=True).recording == there.model_copy(
        update={"origin": "recorded"}
    )
