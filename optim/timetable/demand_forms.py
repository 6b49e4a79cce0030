"""The demand that the robust form plans for, and downsizing (Guo, 5.3.3 and 5.3.5)."""

from dataclasses import replace

import numpy as np

from fleetcast.domain.transit import Riders
from fleetcast.optim.timetable.problem import TimetableProblem


def robust_riders(riders: Riders, mean: np.ndarray, std: np.ndarray, budget: float) -> Riders:
    """The riders [pair, step] who come in every demand of the budget set: only they can board.

    Each of the counterpart's constraints holds one uncertain flow, so it needs no variables.
    """
    return replace(riders, counts=(mean - min(budget, 1) * std).clip(0)[None])


def worst_case_extra(
    problem: TimetableProblem, mean: np.ndarray, std: np.ndarray, budget: float
) -> float:
    """What the robust objective adds for all other riders. No timetable changes it."""
    unsure = ((mean - problem.riders.counts[0]) * problem.unserved_cost).sum()
    surges = np.sort((std * problem.unserved_cost).ravel())[::-1]
    return float(unsure + surges @ (budget - np.arange(len(surges))).clip(0, 1))


def downsized(riders: Riders, threshold: float) -> Riders:
    """Without the flows whose mean is `threshold` or less, and the pairs that are left empty."""
    counts = riders.counts * (riders.counts.mean(0) > threshold)
    kept = counts.any((0, 2))
    return Riders(riders.origin[kept], riders.destination[kept], riders.step, counts[:, kept])
