"""Shift-invariant k-means, whose centres are robust principal components."""

import numpy as np

_N_ITER = 20
_TOL = 1e-2  # on the change of the dictionary, in Frobenius norm


def assign(candidates: np.ndarray, atoms: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the best shift, atom and projection for each of (snippets, shifts, times)."""
    projections = (candidates @ atoms.T).reshape(len(candidates), candidates.shape[1] * len(atoms))
    shift, atom = np.divmod(projections.argmax(axis=1), len(atoms))
    return shift, atom, projections.max(axis=1)


def robust_component(snippets: np.ndarray, start: np.ndarray) -> np.ndarray:
    """Return the direction that maximises correntropy, by reweighted power iteration.

    The Gaussian kernel's width follows Silverman's rule, on the squared errors.
    """
    atom, energies = start, np.square(snippets).sum(axis=1)
    for _ in range(5):
        projections = snippets @ atom
        errors = energies - projections**2
        low, high = np.sort(errors)[[len(errors) // 4, 3 * len(errors) // 4]]
        width = 1.06 * min(errors.std(), (high - low) / 1.34) * len(errors) ** -0.2
        weights = np.exp((errors.min() - errors) / (2 * width)) if width > 0 else 1
        atom = (weights * projections) @ snippets
        atom /= np.linalg.norm(atom)
    return atom


def coherence(atoms: np.ndarray) -> float:
    """Return the largest correlation of two different atoms, at any lag."""
    spectra = np.fft.rfft(atoms, 2 * atoms.shape[1])
    peaks = np.abs(np.fft.irfft(spectra[:, None] * spectra.conj())).max(axis=2)
    return float(np.triu(peaks, 1).max())


def cluster(candidates: np.ndarray, n_atoms: int, rng: np.random.Generator) -> np.ndarray:
    """Return unit-norm centres, started from snippets of large norm."""
    centred = candidates[:, candidates.shape[1] // 2]
    norms = np.linalg.norm(centred, axis=1)
    strong = np.argsort(-norms)[: max(len(norms) // 2, n_atoms)]
    seeds = rng.choice(strong, n_atoms, replace=len(strong) < n_atoms)
    atoms = centred[seeds] / norms[seeds, None]
    for _ in range(_N_ITER):
        shift, atom, _ = assign(candidates, atoms)
        aligned, before = candidates[np.arange(len(shift)), shift], atoms.copy()
        for k in np.unique(atom):
            atoms[k] = robust_component(aligned[atom == k], atoms[k])
        if np.linalg.norm(atoms - before) < _TOL:
            break
    return atoms
