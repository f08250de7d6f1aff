"""The public estimators, as scikit-learn and MNE users would use them."""

import mne
import numpy as np
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.validation import check_is_fitted
from support import CHANNELS, LATENCY, ONSETS, make_raw

from dripp import DriPP, GreedyCDL, PhasicEvents
from dripp.atoms.engines import ENGINES
from dripp.atoms.engines.interface import Task
from dripp.errors import InputError

SIGNAL = make_raw().get_data()
CASES = {
    "DriPP": (DriPP(0, 0.4), (ONSETS + LATENCY, {"a": ONSETS}, 60), "alpha_", "upper"),
    "GreedyCDL": (GreedyCDL(2, 40, n_iter=5), (SIGNAL,), "v_", "n_atoms"),
    "PhasicEvents": (PhasicEvents((3, 12), n_atoms=2), (SIGNAL[1], 200), "atoms_", "n_atoms"),
}


@pytest.mark.parametrize("name", CASES)
def test_a_clone_is_unfitted_and_fits_alike(name):
    model, arguments, fitted, parameter = CASES[name]
    before = model.get_params()
    copy = clone(model.fit(*arguments))
    assert copy.get_params() == model.get_params() == before
    check_is_fitted(model)
    with pytest.raises(NotFittedError):
        check_is_fitted(copy)
    np.testing.assert_array_equal(getattr(copy.fit(*arguments), fitted), getattr(model, fitted))
    with pytest.raises(ValueError):
        copy.set_params(**{parameter: -1}).fit(*arguments)


def test_use_before_fit_raises_scikit_learn_s_error():
    for use in (lambda: GreedyCDL().transform(SIGNAL), lambda: DriPP().summary()):
        with pytest.raises(NotFittedError, match="call fit first"):
            use()


def test_cdl_is_a_step_of_a_pipeline():
    codes = make_pipeline(FunctionTransformer(np.negative), GreedyCDL(2, 40)).fit_transform(SIGNAL)
    assert (codes != GreedyCDL(2, 40).fit(-SIGNAL).codes_).nnz == 0


def test_a_raw_gives_its_good_channels_and_its_good_time():
    raw = make_raw(first_samp=999).set_channel_types({"C4": "eog"})
    raw.info["bads"] = ["Oz"]
    raw.set_annotations(mne.Annotations([20, 21, 40], [5, 1, 0], ["BAD_a", "bad b", "EDGE"]))
    good = SIGNAL[[0, 1, 2, 4]]
    expected = GreedyCDL(2, 40).fit([good[:, :4000], good[:, 5000:8000], good[:, 8000:]])

    cdl = GreedyCDL(2, 40).fit(raw)
    assert cdl.ch_names_ == ["Fz", "Cz", "Pz", "C3"] and raw.ch_names == CHANNELS
    np.testing.assert_array_equal(cdl.v_, expected.v_)
    assert cdl.codes_.shape == (2, 12000 - 39) and cdl.codes_[:, 3961:5000].nnz == 0
    assert (cdl.codes_[:, 5000:7961] != expected.codes_[1]).nnz == 0
    reordered = raw.copy().reorder_channels(CHANNELS[::-1])
    np.testing.assert_allclose(cdl.transform([reordered])[0].toarray(), cdl.codes_.toarray(), 1e-3)
    with pytest.raises(ValueError, match="lacks channels that the atoms have: Cz"):
        cdl.transform(raw.copy().drop_channels("Cz"))


@pytest.mark.parametrize("name", ENGINES)
def test_every_engine_codes_new_signal_with_what_it_learnt(name):
    settings = GreedyCDL(1, 60, n_iter=3).get_params()
    del settings["engine"]
    task = Task(**settings, band=(3, 12), sfreq=200, noise_rule="skewness")
    engine = ENGINES[name].load()(task)
    atoms = engine.learn([SIGNAL])
    codes = engine.encode([make_raw(seed=1).get_data()], atoms).codes
    peaks = (codes["sample"].to_numpy() + atoms.v[0].argmax()) / 200
    assert (np.abs(peaks - (ONSETS + LATENCY)[:, None]).min(axis=1) < 0.02).mean() > 0.9


def test_a_failed_fit_leaves_an_estimator_unfitted():
    cdl, raw = GreedyCDL(n_atoms=2, n_times_atom=40), make_raw()
    for model, good, bad in [
        (cdl, [raw], [raw.copy().crop(0, 0.1)]),
        (DriPP(0, 0.5), [ONSETS + 0.2, {"a": ONSETS}, 60], [ONSETS, {"a": ONSETS}, -1]),
    ]:
        check_is_fitted(model.fit(*good))
        with pytest.raises(InputError):
            model.fit(*bad)
        with pytest.raises(NotFittedError):
            check_is_fitted(model)
        check_is_fitted(model.fit(*good))
