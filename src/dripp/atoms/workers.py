"""Threads for compiled loops, used so that results never depend on their number."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeVar

from threadpoolctl import threadpool_limits

Result = TypeVar("Result")


@dataclass(frozen=True)
class Workers:
    """Shares numbered pieces of work out. The pieces are fixed by the data alone."""

    pool: ThreadPoolExecutor
    n_threads: int

    def split(self, work: Callable[[int, int], Result], n_pieces: int) -> list[Result]:
        """Call `work(first, stop)` on ranges that cover all pieces; return results in order."""
        if self.n_threads == 1:
            return [work(0, n_pieces)]
        n_ranges = min(n_pieces, 4 * self.n_threads)  # spare ranges even out unequal pieces
        bounds = [n_pieces * i // n_ranges for i in range(n_ranges + 1)]
        return list(self.pool.map(lambda ends: work(*ends), pairwise(bounds)))


@contextmanager
def workers(n_threads: int) -> Iterator[Workers]:
    """Provide the threads. BLAS gets none of its own: its sums depend on how many it has."""
    with threadpool_limits(1), ThreadPoolExecutor(n_threads) as pool:
        yield Workers(pool, n_threads)
