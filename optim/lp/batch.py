"""Solving one program for a batch of samples, on all cores, each from its own last basis."""

import os
from collections import OrderedDict
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from threading import RLock
from typing import Any, TypeVar

import numpy as np

from fleetcast.optim.lp.program import StandardForm
from fleetcast.optim.lp.solver import WARM_OPTIONS, Solution, Solver

T = TypeVar("T")


class BatchSolver:
    """Keeps the bases of the `cache_size` samples that were solved last: a byte a variable each."""

    def __init__(self, form: StandardForm, cache_size: int, workers: int | None):
        self.form, self.cache_size = form, cache_size
        self.workers = workers or os.cpu_count() or 1
        self.bases: OrderedDict[Hashable, Any] = OrderedDict()
        self._solvers: list[Solver] = []
        self._lock = RLock()  # callers take turns: HiGHS crashes under two threads

    def solve(
        self,
        parameters: np.ndarray,
        keys: Sequence[Sequence[Hashable]],
        fixed: tuple[np.ndarray, np.ndarray] | None = None,
    ) -> list[tuple[Solution, Any]]:
        """Each sample's solution and basis, for `parameters[sample, parameter]`.

        A sample starts from the basis under the first of its keys that has one, and leaves its own
        under the very first. `fixed` holds some variables at values [sample, variable].
        """

        def one(solver: Solver, sample: int) -> tuple[Solution, Any]:
            if known := [key for key in keys[sample] if key in self.bases]:
                solver.basis = self.bases[known[0]]
            with solver.fixing(fixed[0], fixed[1][sample]) if fixed else nullcontext():
                return solver.solve(parameters[sample]), solver.basis

        with self._lock:
            solved = self._each(one, len(parameters))
            for (key, *_), (_, basis) in zip(keys, solved, strict=True):
                self.bases[key] = basis
                self.bases.move_to_end(key)
            while len(self.bases) > self.cache_size:
                self.bases.popitem(last=False)
        return solved

    def parameter_gradients(self, bases: Sequence[Any], gradients: np.ndarray) -> np.ndarray:
        """From gradients [sample, variable] to [sample, parameter], through the rows' bounds."""

        def one(solver: Solver, sample: int) -> np.ndarray:
            solver.basis = bases[sample]
            return solver.bound_gradient(gradients[sample])

        with self._lock:
            return np.array(self._each(one, len(bases))) @ self.form.bound_slope

    def _each(self, work: Callable[[Solver, int], T], samples: int) -> list[T]:
        """Give each thread a fixed run of samples, so that results do not depend on timing."""
        shares = np.array_split(np.arange(samples), max(min(self.workers, samples), 1))
        while len(self._solvers) < len(shares):
            self._solvers.append(Solver(self.form, **WARM_OPTIONS))

        def share_of(solver: Solver, share: np.ndarray) -> list[T]:
            return [work(solver, sample) for sample in share]

        with ThreadPoolExecutor(len(shares)) as pool:  # HiGHS releases Python's lock
            return [item for done in pool.map(share_of, self._solvers, shares) for item in done]
