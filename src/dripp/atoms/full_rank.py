"""Coding with atoms that have a waveform of their own on each channel."""

import numpy as np
from scipy import fft

from dripp.atoms import coding, products
from dripp.atoms.arrays import Code, Dictionary, Signal
from dripp.atoms.workers import Workers


def nearest_rank_one(atoms: np.ndarray) -> Dictionary:
    """Return the leading singular vectors of each of (atoms, channels, times)."""
    u, _, v = np.linalg.svd(atoms, full_matrices=False)
    return Dictionary(*(np.ascontiguousarray(x, np.float32) for x in (u[:, :, 0], v[:, 0])))


def lasso(signal: Signal, atoms: np.ndarray, penalty: float, workers: Workers) -> coding.Lasso:
    """Return the coding problem, laid out as for rank-1 atoms."""
    n_atoms, _, length = atoms.shape
    channels, shapes = np.ascontiguousarray(signal.data.T), atoms.astype(np.float32, order="C")
    correlation = np.array(
        [products.correlate(channels, shape, workers).sum(axis=0) for shape in shapes]
    )
    spectra = fft.rfft(shapes, 2 * length - 1)
    lagged = fft.irfft(np.einsum("kcf,jcf->kfj", spectra, spectra.conj()), 2 * length - 1, axis=1)
    gram = np.ascontiguousarray(fft.fftshift(lagged, axes=1).reshape(n_atoms, -1), np.float32)
    return coding.Lasso(correlation, gram, signal.fits, length, penalty)


def explained(signal: Signal, atoms: np.ndarray, code: Code) -> tuple[np.ndarray, float]:
    """Return the sum of squares of each atom's part, and that which all remove together."""
    residual, alone = signal.data.astype(float), np.zeros(len(atoms))
    for k, atom in enumerate(atoms):
        part, own = np.zeros_like(residual), code.atoms == k
        for time, value in zip(code.times[own], code.values[own], strict=True):
            part[time : time + atom.shape[1]] += value * atom.T
        residual -= part
        alone[k] = np.vdot(part, part)
    return alone, float(np.square(signal.data).sum(dtype=float) - np.vdot(residual, residual))
