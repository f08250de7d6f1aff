import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize
from scipy.signal import correlate

from dripp import GreedyCDL

LENGTH = 32


def planted(n_channels=5, n_times=3000, seed=0, noise=0.02):
    rng = np.random.default_rng(seed)
    t = np.linspace(-1, 1, LENGTH)
    v = np.array([np.exp(-((t / 0.2) ** 2)), np.cos(12 * t) * np.exp(-((t / 0.45) ** 2))])
    u = rng.normal(size=(2, n_channels))
    u, v = (x / np.linalg.norm(x, axis=1, keepdims=True) for x in (u, v))
    z = (rng.random((2, n_times - LENGTH + 1)) < 0.008) * rng.uniform(
        1, 2, (2, n_times - LENGTH + 1)
    )
    return rebuild(u, v, z) + noise * rng.normal(size=(n_channels, n_times)), u, v, z


def rebuild(u, v, z):
    return u.T @ np.array([np.convolve(code, shape) for code, shape in zip(z, v, strict=True)])


def with_atoms(u, v, penalty):
    cdl = GreedyCDL()
    cdl.u_, cdl.v_, cdl.penalty_ = u, v, penalty
    return cdl


def objective(signal, u, v, z, penalty):
    return np.square(signal - rebuild(u, v, z)).sum() / 2 + penalty * z.sum()


@pytest.mark.parametrize(
    ("engine", "n_channels"), [("numba", 5), ("numba", 1), ("alphacsc", 5), ("alphacsc", 1)]
)
def test_planted_atoms_come_back(engine, n_channels):
    signal, u, v, _ = planted(n_channels)
    cdl = GreedyCDL(3, LENGTH, reg=0.1, n_iter=15, engine=engine).fit(signal)
    for true_u, true_v in zip(u, v, strict=True):
        match = [
            (correlate(b, true_v) * (a @ true_u)).max() for a, b in zip(cdl.u_, cdl.v_, strict=True)
        ]
        assert max(match) > 0.95
    np.testing.assert_allclose(np.linalg.norm([*cdl.v_], axis=1), 1)
    np.testing.assert_allclose(np.linalg.norm([*cdl.u_], axis=1), 1)
    assert (cdl.v_.max(axis=1) == np.abs(cdl.v_).max(axis=1)).all()
    assert np.abs(cdl.v_[:, [0, -1]]).max() < 1e-3
    assert (np.diff(cdl.explained_variance_) <= 0).all()
    left = np.square(signal - rebuild(cdl.u_, cdl.v_, cdl.codes_.toarray())).sum()
    assert cdl.total_explained_variance_ == pytest.approx(
        1 - left / np.square(signal).sum(), abs=1e-4
    )
    assert cdl.transform(signal).shape == (3, 3000 - LENGTH + 1)


def test_coding_agrees_with_alphacsc():
    from alphacsc.update_z_multi import update_z_multi

    signal, u, v, _ = planted(noise=0.1)
    ours = with_atoms(u, v, 0.2).transform(signal, refit=False).toarray()
    options = {"solver": "lgcd", "solver_kwargs": {"tol": 1e-7, "max_iter": 10**7}}
    theirs = update_z_multi(signal[None], np.hstack([u, v]), 0.2, **options)[0][0]
    assert objective(signal, u, v, ours, 0.2) == pytest.approx(
        objective(signal, u, v, theirs, 0.2), rel=1e-6
    )
    np.testing.assert_allclose(ours, theirs, atol=5e-3)


@settings(max_examples=30)
@given(
    st.integers(1, 4),
    st.integers(1, 3),
    st.integers(1, 40),
    st.integers(0, 1200),
    st.integers(0, 99),
)
def test_any_code_meets_the_conditions_for_an_optimum(n_atoms, n_channels, length, extra, seed):
    rng = np.random.default_rng(seed)
    u, v = (
        x / np.linalg.norm(x, axis=1, keepdims=True)
        for x in (rng.normal(size=(n_atoms, n)) for n in (n_channels, length))
    )
    signal = rng.normal(size=(n_channels, length + extra))
    z = with_atoms(u, v, 1.0).transform(signal, refit=False).toarray()
    seen = u @ (signal - rebuild(u, v, z))
    slope = np.array([np.correlate(row, shape) for row, shape in zip(seen, v, strict=True)])
    assert (z >= 0).all()
    assert slope.max() < 1.005
    np.testing.assert_allclose(slope[z > 0], 1, atol=5e-3)


def test_the_refit_is_least_squares_on_the_support():
    signal, u, v, _ = planted(n_times=1200)
    cdl = with_atoms(u, v, 0.3)
    support = cdl.transform(signal, refit=False).toarray() > 0
    units = np.arange(support.size).reshape(support.shape)
    design = np.column_stack([rebuild(u, v, units == i).ravel() for i in units[support]])
    np.testing.assert_allclose(
        cdl.transform(signal).toarray()[support],
        optimize.nnls(design, signal.ravel())[0],
        atol=0.01,
    )


@pytest.mark.parametrize("reg", [0.1, "auto"])
def test_results_depend_on_neither_unit_nor_threads(reg):
    signal = planted(noise=0.1)[0]
    usual = GreedyCDL(4, LENGTH, reg).fit(signal)
    tiny = GreedyCDL(4, LENGTH, reg).fit(signal * 1e-13)
    threaded = GreedyCDL(4, LENGTH, reg, n_threads=5).fit(signal)
    np.testing.assert_allclose(tiny.v_, usual.v_, atol=1e-6)
    np.testing.assert_allclose(tiny.codes_.toarray() * 1e13, usual.codes_.toarray(), atol=1e-6)
    np.testing.assert_array_equal(threaded.v_, usual.v_)
    np.testing.assert_array_equal(threaded.codes_.toarray(), usual.codes_.toarray())


def test_no_atom_straddles_two_runs():
    signal, u, v, _ = planted()
    runs = [signal[:, :1000], signal[:, 1000:1032], signal[:, 1032:]]
    cdl = with_atoms(u, v, 0.3)
    for together, run in zip(cdl.transform(runs), runs, strict=True):
        np.testing.assert_allclose(together.toarray(), cdl.transform(run).toarray(), atol=0.01)


def test_the_automatic_penalty_ignores_artifacts_and_flat_stretches():
    signal = planted(noise=0.1)[0]
    spoilt = np.hstack([signal, np.zeros((5, 6000))])
    spoilt[:, 100:130] += 1000
    clean, messy = (GreedyCDL(1, LENGTH, n_iter=1).fit(x).penalty_ for x in (signal, spoilt))
    assert messy == pytest.approx(clean, rel=0.05)


@pytest.mark.parametrize(
    ("signal", "cause"),
    [
        (np.full((2, 99), np.nan), "NaN"),
        (np.zeros((2, 99)), "zero"),
        (np.ones((99, 2)), "longer than a run"),
        ([np.ones((2, 99)), np.ones((3, 99))], "same number of channels"),
    ],
)
def test_mistakes_are_named(signal, cause):
    with pytest.raises(ValueError, match=cause):
        GreedyCDL(2, LENGTH).fit(signal)
