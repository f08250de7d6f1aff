import mne
import pytest
from support import make_raw

import dripp


def test_the_paragraph_has_the_run_s_own_settings_and_versions():
    options = {"highpass": 0.5, "lowpass": 30, "sfreq": 100, "reference": "average", "bads": "Oz"}
    options |= {"n_atoms": 2, "support": (0, 0.7), "offset": {"tone": 0.018}, "percentile": 10}
    results = dripp.analyze(make_raw(), {"tone": "tone"}, seed=7, fit={"level": 0.01}, **options)
    paragraph, *references = results.methods.split("\n\n")
    for fact in [
        f"dripp {dripp.__version__} and MNE-Python {mne.__version__}",
        "5 EEG channels",
        "Oz (marked bad)",
        "high-pass filtered at 0.5 Hz, low-pass filtered at 30 Hz, re-referenced to the average",
        "analysed at 100 Hz",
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
