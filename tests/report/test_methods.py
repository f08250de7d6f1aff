import re

import mne
import numpy as np
import pytest
from support import make_raw

import dripp
from dripp.design.regression import Regression


def test_the_paragraph_has_the_run_s_own_settings_and_versions():
    options = {"highpass": 0.5, "lowpass": 30, "sfreq": 100, "reference": "average", "bads": "Oz"}
    options |= {"n_atoms": 2, "support": (0, 0.7), "offset": {"tone": 0.018}, "percentile": 10}
    results = dripp.analyze(make_raw(), {"tone": "tone"}, seed=7, fit={"level": 0.01}, **options)
    paragraph, *references = results.methods.split("\n\n")
    for fact in [
        f"dripp {dripp.__version__} and MNE-Python {mne.__version__}",
        "5 EEG channels",
        "Oz (marked bad)",
        "high-pass filtered at 0.5 Hz, low-pass filtered at 30 Hz and analysed at 100 Hz",
        "re-referenced to the average",
        "2 recurring waveforms (atoms) of 0.5 s from the whitened signal",
        "weakest 10%",
        "tone (n = 40), with delays from 0 to 0.7 s",
        "shifted by 18 ms",
        "false discovery rate of 0.01",
        "seed was 7",
    ]:
        assert fact in paragraph
    assert [text.split(",")[0] for text in references] == [
        *("Allain", "Benjamini", "Dupré la Tour", "Gramfort", "Smith")
    ]


@pytest.mark.parametrize(
    ("options", "said", "unsaid"),
    [
        ({"reg": 0.2, "solver": "paper"}, ["0.2 times lambda max", "published EM"], "rERP"),
        ({"engine": "robust"}, ["alpha = 1.2", "Jas, M., Dupré"], "Loza"),
        ({"engine": "mpp", "band": (3, 12)}, ["3 to 12 Hz", "Loza, C."], "dictionary learning"),
    ],
)
def test_it_describes_and_cites_only_what_was_used(options, said, unsaid):
    text = dripp.analyze(make_raw(), {"tone": "tone"}, n_atoms=2, **options).methods
    assert all(words in text for words in said) and unsaid not in text


def test_it_tells_the_filters_of_the_file_from_its_own():
    epochs = mne.Epochs(make_raw().filter(0.3, 30), tmin=-0.2, tmax=0.9)
    text = dripp.analyze(epochs, {"tone": "tone"}, n_atoms=1).methods
    assert "The file had been high-pass filtered at 0.3 Hz and low-pass filtered at 30 Hz." in text
    assert "at none" not in text and "against the 200 ms before the event." in text


def test_the_filter_and_the_constants_are_those_that_ran():
    raw = make_raw()
    results = dripp.analyze(raw, {"tone": "tone"}, n_atoms=1, highpass=0.5, lowpass=30, sfreq=200)
    assert "zero-phase FIR filters (Hamming-windowed sinc)" in results.methods
    theirs = raw.copy().filter(0.5, 30, method="fir", phase="zero", fir_window="hamming")
    np.testing.assert_allclose(results.signal.get_data(), theirs.get_data(), atol=1e-10)
    ridge = float(re.search(r"a ridge of (\S+) of", results.methods)[1])
    n_blocks = int(re.search(r"signs of up to (\d+) blocks", results.methods)[1])
    design = results.preparation.design(results.onsets, results.fit_settings)
    regression = Regression(design.terms(), design.timeline)
    assert regression.ridges[:-1].min() == ridge and len(regression.borders(0)) - 1 == n_blocks
    baseline = float(re.search(r"against the (\d+) ms before", results.methods)[1])
    assert results.evoked("tone").tmin == pytest.approx(-baseline / 1000)
    assert "reference was kept as recorded" in results.methods


@pytest.mark.parametrize(
    ("changed", "said"),
    [
        ({"ref_channels": "average", "projection": True}, "re-referenced to the average"),
        ({"ref_channels": "average"}, "re-referenced to the average"),
        ({"ref_channels": ["Oz", "Cz"]}, "had been re-referenced beforehand"),
    ],
)
def test_it_gives_the_true_reference(changed, said):
    raw = make_raw().set_eeg_reference(**changed)
    assert said in dripp.analyze(raw, {"tone": "tone"}, n_atoms=1).methods


@pytest.mark.parametrize(
    ("coil", "name"),
    [(5001, "axial gradiometers"), (6001, "axial gradiometers"), (3024, "magnetometers")],
)
def test_it_names_the_sensors_by_their_coils(coil, name):
    given = make_raw()
    raw = mne.io.RawArray(1e-8 * given.get_data(), mne.create_info(6, given.info["sfreq"], "mag"))
    for channel in raw.info["chs"]:
        channel["coil_type"] = coil
    results = dripp.analyze(raw.set_annotations(given.annotations), {"tone": "tone"}, n_atoms=1)
    assert f"We used 6 {name}," in results.methods
