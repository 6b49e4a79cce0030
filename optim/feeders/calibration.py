"""The constants with which the model boards as many riders as today's lines do."""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from fleetcast.optim.feeders.objectives import Welfare
from fleetcast.optim.feeders.problem import FeederProblem

WIDEST = 20.0  # of the common constant, in units of the logit
WIDEST_OF_A_LINE = 5.0
ROUNDS, DAMPING, TOLERANCE = 300, 0.6, 1e-3


def boardings(problem: FeederProblem, plan: np.ndarray) -> np.ndarray:
    """[line] over all periods."""
    welfare, (units, factor) = Welfare(problem), problem.split(plan)
    used = sum(welfare.outcome(period, own, factor)[1].used for period, own in enumerate(units))
    return np.bincount(problem.lines.line_of, np.asarray(used)[: problem.patterns])


def with_constants(problem: FeederProblem, common: float, of_line: np.ndarray) -> FeederProblem:
    """Every option gains `common`, and the constant of each line that it boards."""
    of_pattern = np.append(of_line[problem.lines.line_of], 0.0)
    gain = common + of_pattern[problem.options.uses[:, :2]].sum(1)
    return replace(problem, constant=problem.constant + gain)


def common_constant(
    problem: FeederProblem, today: np.ndarray, counted: np.ndarray, total: float
) -> float:
    """For the `total` of the lines that are [line] `counted`, or as near as it can come."""
    none, widest = np.zeros(len(problem.lines)), WIDEST / problem.tastes.scale

    def excess(constant: float) -> float:
        return float(boardings(with_constants(problem, constant, none), today) @ counted - total)

    if excess(widest) < 0 or excess(-widest) > 0:
        return float(np.copysign(widest, -excess(0)))
    return float(brentq(excess, -widest, widest, xtol=1e-4))


def line_constants(problem: FeederProblem, today: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """[line] for its `observed` boardings; 0 where those are NaN."""
    tastes, constants = problem.tastes, np.zeros(len(observed))
    widest = WIDEST_OF_A_LINE / tastes.scale
    for _ in range(ROUNDS):
        modelled = boardings(with_constants(problem, 0, constants), today)
        miss = np.nan_to_num(np.log(observed.clip(1e-9) / modelled.clip(1e-9))) * (modelled > 0)
        before = constants
        constants = (before + DAMPING * tastes.nesting * miss / tastes.scale).clip(-widest, widest)
        if np.abs(constants - before).max() * tastes.scale < TOLERANCE * tastes.nesting:
            break
    return constants
