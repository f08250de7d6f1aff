"""Threads for compiled loops, used so that results never depend on their number."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import pairwise
from threading import Event
from typing import TypeVar

import scipy.linalg  # noqa: F401  (numba's BLAS, which has to be loaded to be limited)
from threadpoolctl import ThreadpoolController

Result = TypeVar("Result")
_LIBRARIES = ThreadpoolController()  # to look for them takes longer than many a piece of work


@dataclass(frozen=True)
class Workers:
    """Shares numbered pieces of work out. The pieces are fixed by the data alone."""

    pool: ThreadPoolExecutor
    n_threads: int
    stopped: Event = field(default_factory=Event)  # by an error, or by Ctrl-C

    def split(self, work: Callable[[int, int], Result], n_pieces: int) -> list[Result]:
        """Call `work(first, stop)` on ranges that cover all pieces; return results in order."""
        if self.n_threads == 1:
            return [work(0, n_pieces)]
        # Ranges shrink towards the end, so that the threads finish together.
        bounds = [0]
        while (left := n_pieces - bounds[-1]) > 0:
            bounds.append(bounds[-1] + max(left // (2 * self.n_threads), 1))
        waiting = iter(list(enumerate(pairwise(bounds))))  # each range goes to one thread
        results: dict[int, Result] = {}

        def drain() -> None:
            try:
                for place, ends in waiting:
                    if not self.stopped.is_set():
                        results[place] = work(*ends)
            except BaseException:
                self.stopped.set()
                raise

        helpers = [self.pool.submit(drain) for _ in range(min(self.n_threads, len(bounds) - 1) - 1)]
        drain()  # this thread works too, which spares waking it at the end
        for helper in helpers:
            helper.result()
        return [results[place] for place in range(len(bounds) - 1)]

    def map(self, work: Callable[[int], Result], n_pieces: int) -> list[Result]:
        """Return `work(piece)` for each piece, in order."""

        def some(first: int, stop: int) -> list[Result]:
            return [work(piece) for piece in range(first, stop) if not self.stopped.is_set()]

        parts = self.split(some, n_pieces)
        return [result for part in parts for result in part]


@contextmanager
def workers(n_threads: int) -> Iterator[Workers]:
    """Provide the threads. BLAS gets none of its own: its sums depend on how many it has."""
    with _LIBRARIES.limit(limits=1), ThreadPoolExecutor(n_threads) as pool:
        yield Workers(pool, n_threads)
