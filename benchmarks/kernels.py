"""The main loops against what this machine's one core can do at best."""

from collections.abc import Iterator

import numba
import numpy as np
from scipy.sparse import csr_array

from benchmarks.inputs import fastest, paper_size
from dripp import GreedyCDL
from dripp.atoms import coding, products
from dripp.atoms.arrays import Code, Dictionary, Signal
from dripp.atoms.dictionary import SourceProducts
from dripp.atoms.workers import workers
from dripp.papers.experiments import synthetic
from dripp.process import likelihood


@numba.njit(fastmath=True)
def _multiply_add(values: np.ndarray, n_passes: int) -> None:
    """32 operations per value and pass, with no traffic beyond the first cache."""
    for _ in range(n_passes):
        for i in range(len(values)):
            x = y = values[i]
            for _ in range(16):
                y = y * x + np.float32(0.25)
            values[i] = y


def _is_vectorised(kernel: numba.core.dispatcher.Dispatcher) -> bool:
    """Cached code cannot be inspected, so compile it again."""
    fresh = numba.njit(**{k: v for k, v in kernel.targetoptions.items() if k != "nopython"})(
        kernel.py_func
    )
    fresh.compile(kernel.signatures[0])
    return "vector.body" in fresh.inspect_llvm(fresh.signatures[0])


def limits() -> Iterator[str]:
    cdl = GreedyCDL(40, 150, 0.1).fit(paper_size())
    signal = Signal.join([paper_size()], 150)
    u, v = cdl.u_.astype(np.float32), cdl.v_.astype(np.float32)
    z = csr_array(cdl.codes_).T.tocsr().tocoo()
    code = Code(z.row.astype(int), z.col.astype(int), (z.data / signal.scale).astype(np.float32))
    n_times, n_channels = signal.data.shape
    with workers(1) as one:
        small, square, large = (
            np.full(2048, 0.5, "f4"),
            np.ones((1500, 1500), "f4"),
            np.ones(10**8, "f4"),
        )
        peak = 32 * 2048 * 20_000 / fastest(lambda: _multiply_add(small, 20_000)) / 1e9
        blas = 2 * 1500**3 / fastest(lambda: square @ square.copy()) / 1e9
        memory = large.nbytes / fastest(large.max) / 1e9
        yield (
            f"limits, float32: {peak:.0f} Gflop/s in registers, {blas:.0f} in BLAS; "
            f"{memory:.0f} GB/s from memory"
        )

        seen = products.project(signal, u, one)
        lasso = coding.Lasso(
            products.correlate(seen, v, one),
            products.gram(Dictionary(u, v), one),
            signal.fits,
            150,
            cdl.penalty_ / signal.scale,
        )
        effort = coding.Effort(0.01 * lasso.penalty, 1, 0, False)
        cases = {
            "projection": (
                lambda: products.project(signal, u, one),
                80 * signal.data.size,
                signal.data.nbytes,
            ),
            "source products": (
                lambda: SourceProducts.of(signal, v, code, one),
                80 * n_times * (n_channels + 20),
                signal.data.nbytes,
            ),
            "correlation": (
                lambda: products.correlate(seen, v, one),
                300 * seen.size,
                2 * seen.nbytes,
            ),
            "coding's gradient": (
                lambda: coding.improve(lasso, effort, code, 0, one),
                2 * z.nnz * lasso.gram.shape[1],
                seen.nbytes,
            ),
        }
        for name, (work, operations, traffic) in cases.items():
            seconds = fastest(work, 10)
            rate, flow = operations / seconds / 1e9, traffic / seconds / 1e9
            yield (
                f"{name}: {rate:.0f} Gflop/s ({rate / peak:.0%} of registers, "
                f"{rate / blas:.0%} of BLAS), {flow / memory:.0%} of memory"
            )

    model = synthetic.paper_model().fit(*synthetic.draw(10_000, 0.6, [0]), 10_000)
    problem, fitted = model.solver_.problem, model.solver_.solution.history.at(-1)
    terms, rates = np.empty(len(problem.delays)), np.empty(len(problem.weights))
    per_pair = fastest(lambda: likelihood.fill_rates(problem, fitted, terms, rates), 200) / len(
        terms
    )
    # 36 operations per pair, in float64, whose limit is half as high.
    yield (
        f"EM rates: {1e9 * per_pair:.2f} ns a pair ({36 / per_pair / 1e9 / (peak / 2):.0%} of "
        "registers)"
    )
    likelihood.share_out(problem, fitted, terms, rates)
    products.add_correlation(seen[0], v[0], seen[1, :100])
    loops = (likelihood.fill_rates, likelihood.share_out, products.add_correlation)
    yield "vectorised: " + ", ".join(f"{loop.__name__} {_is_vectorised(loop)}" for loop in loops)
