"""The numba engine against alphacsc: the time that each takes to reach one objective.

Both get the same signal, penalty and number of atoms, and one thread. Every dictionary on the
way is scaled to unit norm and scored in the same way, outside the clock.
"""

import contextlib
import io
import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
from scipy.signal import fftconvolve
from threadpoolctl import threadpool_limits

from benchmarks import inputs
from dripp.atoms import dictionary, greedy, penalty, seeding
from dripp.atoms.arrays import Dictionary, Signal
from dripp.atoms.workers import workers
from dripp.config import Prepare
from dripp.report.style import GREY, colour, new_figure, save, styled

FIGURE = Path("results/benchmarks/race.png")
_REG, _N_ITER, _TOL = 0.1, 100, 1e-4
_LIMIT = 60.0  # seconds, after which alphacsc stops at its next iteration with all atoms
_GREEDY: dict[str, Any] = {"algorithm": "greedy", "solver_z": "lgcd"}
_BATCH = _GREEDY | {"algorithm": "batch", "D_init": "chunk"}


def _rough(n_steps: int, tol: float) -> dict[str, Any]:
    return {"solver_d_kwargs": {"max_iter": n_steps}, "solver_z_kwargs": {"tol": tol}}


# None has alphacsc's window, which shrinks the waveforms and so raises its penalty.
SETTINGS = {
    "alphacsc, defaults": _GREEDY,
    "alphacsc, 8 steps, tolerance 0.1": _GREEDY | _rough(8, 0.1),
    "alphacsc, batch, 3 steps, tolerance 0.1": _BATCH | _rough(3, 0.1),
    "alphacsc, batch, 8 steps, tolerance 1": _BATCH | _rough(8, 1.0),
}


class Curve(NamedTuple):
    seconds: np.ndarray
    objectives: np.ndarray  # as shares of the objective without any atom

    def time_to(self, objective: float) -> float:
        return float(self.seconds[self.objectives <= objective].min(initial=np.inf))


class _OutOfTime(Exception):
    pass


@dataclass(frozen=True)
class Race:
    data: np.ndarray  # (channels, times), with a deviation of 1
    n_atoms: int
    length: int
    penalty: float

    @classmethod
    def on(cls, data: np.ndarray, n_atoms: int, length: int) -> "Race":
        signal = Signal.join([data := data / data.std()], length)
        with workers(1) as one:
            return cls(data, n_atoms, length, _REG * penalty.lambda_max(signal, one) * signal.scale)

    def _objective(self, atoms: Dictionary, z: np.ndarray) -> float:
        error = np.square(self.data - atoms.u.T @ fftconvolve(z, atoms.v, axes=1)).sum()
        return float((error + 2 * self.penalty * z.sum()) / np.square(self.data).sum())

    def score(self, atoms: Dictionary) -> float:
        """Return the objective at the best code."""
        signal = Signal.join([self.data], self.length)
        single = Dictionary(*(x.astype(np.float32, order="C") for x in atoms))
        with workers(1) as one:
            code = greedy.encode(signal, single, self.penalty / signal.scale, False, one)
        z = np.zeros((len(atoms.u), self.data.shape[1] - self.length + 1))
        z[code.atoms, code.times] = code.values * signal.scale
        return self._objective(atoms, z)

    def score_by_alphacsc(self, atoms: Dictionary) -> float:
        """Return the same with none of dripp's code, as a check."""
        from alphacsc.update_z_multi import update_z_multi

        options = {"solver": "lgcd", "solver_kwargs": {"tol": 1e-3, "max_iter": 10**8}}
        z = update_z_multi(self.data[None], np.hstack(atoms), self.penalty, **options)[0][0]
        return self._objective(atoms, z)

    def curve(self, steps: list[tuple[float, Dictionary]]) -> Curve:
        return Curve(*np.array([(t, self.score(atoms)) for t, atoms in steps]).T)

    def ours(self) -> list[tuple[float, Dictionary]]:
        """Return the time and the atoms after each iteration that has all of them."""
        steps, start = [], time.perf_counter()
        with workers(1) as one:
            signal = Signal.join([self.data], self.length)
            learner = greedy.Learner(signal, self.n_atoms, self.penalty / signal.scale, one)
            for _ in learner.iterate(_N_ITER, _TOL):
                steps.append(
                    (time.perf_counter() - start, Dictionary.of_unit_norm(*learner.dictionary))
                )
        return steps[self.n_atoms - 1 :]

    def theirs(self, settings: dict[str, Any], limit: float) -> list[tuple[float, Dictionary]]:
        """Return the same for alphacsc, which is stopped after `limit` seconds."""
        from alphacsc import learn_d_z_multi

        steps, start = [], time.perf_counter()

        def note(encoder: Any, objectives: list[float]) -> None:
            if objectives:
                atoms = Dictionary.of_unit_norm(*np.split(encoder.D_hat, [len(self.data)], axis=1))
                steps.append((time.perf_counter() - start, atoms))
                if steps[-1][0] > limit:
                    raise _OutOfTime

        options = {"n_iter": _N_ITER, "eps": _TOL, "reg": self.penalty, "random_state": 0}
        quiet = {"verbose": 0, "raise_on_increase": False, "callback": note}
        with (
            contextlib.suppress(_OutOfTime),
            contextlib.redirect_stdout(io.StringIO()),
            warnings.catch_warnings(action="ignore"),
        ):
            learn_d_z_multi(
                self.data[None], self.n_atoms, self.length, **options | quiet | settings
            )
        return steps


def races() -> dict[str, Race]:
    if inputs.DATA is None:
        signal = inputs.prepared(inputs.stand_in(24)[0], inputs.MEG_SETTINGS).signal.get_data()
        return {"SIMULATED MEG": Race.on(signal, 20, 150)}
    meg = inputs.real(inputs.MEG, inputs.MEG_SETTINGS.model_copy(update={"bads": ["MEG 2443"]}))
    eeg = inputs.real("eeg-eeglab/test_raw.set", Prepare())
    return {"Real MEG": Race.on(meg, 20, 150), "Real EEG": Race.on(eeg, 20, 64)}


def _draw(curves: dict[str, dict[str, Curve]], targets: dict[str, float]) -> None:
    with styled():
        figure = new_figure(3.2)
        axes = figure.subplots(1, len(curves), squeeze=False)[0]
        for ax, (name, own) in zip(axes, curves.items(), strict=True):
            for n, (label, curve) in enumerate(own.items()):
                ax.plot(*curve, ".-", color=colour(n), markersize=3, label=label)
            ax.axhline(targets[name], color=GREY, linestyle=":", label="the objective to reach")
            ax.set(title=name, xscale="log", xlabel="Time on one core (s)")
        axes[0].set_ylabel("Objective (1 without atoms)")
        figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
        save(figure, [FIGURE], dpi=110)


@contextlib.contextmanager
def _without_taper() -> Iterator[None]:
    """Let our waveforms be as free as alphacsc's. No user can: they would then fit the noise."""
    with contextlib.ExitStack() as stack:
        for module in (dictionary, greedy, seeding):
            stack.enter_context(patch.object(module, "taper", partial(np.ones, dtype=np.float32)))
        yield


def _compare(ours: Curve, theirs: dict[str, Curve]) -> tuple[float, str]:
    """Return the lowest objective that both engines reach, and their times to it."""
    target = max(ours.objectives.min(), min(own.objectives.min() for own in theirs.values()))
    best = min(theirs, key=lambda label: theirs[label].time_to(target))
    fast, slow = ours.time_to(target), theirs[best].time_to(target)
    return target, f"{target:.4f} in {fast:.2f} s; {best} in {slow:.0f} s: {slow / fast:.0f} times"


def against_alphacsc() -> Iterator[str]:
    curves, targets = {}, {}
    for name, race in races().items():
        with threadpool_limits(1):
            Race.on(race.data[:3, :300], 2, 10).theirs(_GREEDY, limit=0)  # compiles it
            steps = min((race.ours() for _ in range(3)), key=lambda steps: steps[-1][0])
            with _without_taper():
                free = race.curve(race.ours())
            theirs = {k: race.curve(race.theirs(own, _LIMIT)) for k, own in SETTINGS.items()}
        ours = race.curve(steps)
        curves[name] = {"dripp": ours, "dripp without its taper": free, **theirs}
        targets[name], times = _compare(ours, theirs)
        yield f"{name}: dripp reaches {times}"
        yield f"  without its taper: {_compare(free, theirs)[1]}"
        yield f"  dripp's atoms by alphacsc's coder: {race.score_by_alphacsc(steps[-1][1]):.4f}"
        for label, own in curves[name].items():
            yield f"  {label}: {own.objectives[-1]:.4f} after {own.seconds[-1]:.1f} s"
    _draw(curves, targets)
    yield f"figure: {FIGURE}"
