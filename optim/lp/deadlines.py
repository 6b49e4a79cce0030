"""Solving within a deadline, and naming the limit that leaves a plan no solution."""

import time
from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import combinations

from numpy.typing import ArrayLike

from fleetcast.domain.errors import InputError
from fleetcast.optim.lp.program import Program
from fleetcast.optim.lp.solver import InfeasibleError, Solution, Solver

EXACT = 1e-7  # a smaller gap is rounding


def solve_by(
    program: Program,
    deadline: float,
    gap: float,
    start: Mapping[str, ArrayLike] | None = None,
    **options: str,
) -> Solution:
    """Solve until `time.monotonic()` reaches the deadline."""
    return Solver(program, max(deadline - time.monotonic(), 1e-3), gap, **options).solve(
        start=start
    )


def within_limits(
    program_without: Callable[[Collection[str]], Program],
    limits: Sequence[str],
    requirement: str,
    time_limit: float,
) -> Solution:
    """Solve the program with all its limits, or name the fewest that keep it from `requirement`."""

    def attempt(lifted: Collection[str]) -> Solution | None:
        try:
            return Solver(program_without(lifted), time_limit).solve()
        except InfeasibleError:
            return None

    if solution := attempt(()):
        return solution
    for count in range(1, len(limits) + 1):
        enough = [" and ".join(some) for some in combinations(limits, count) if attempt(some)]
        if enough:
            raise InputError(
                f"{requirement} cannot be met within {', or within '.join(enough)}",
                mend="Raise that limit, or ask for less.",
            )
    raise InputError(f"{requirement} cannot be met, whatever the other limits")
