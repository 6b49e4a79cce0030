"""Lists of stops on the day itself, when part of them is done or begun."""

import numpy as np

from fleetcast.optim.rides.problem import RideProblem
from fleetcast.optim.rides.schedule import retime
from fleetcast.optim.rides.stops import listed


def hold(problem: RideProblem, stops: np.ndarray, times: np.ndarray, now: float) -> np.ndarray:
    """Fix each stop for which its vehicle has set out by `times`, and let nothing else start early.

    Returns the rows that no new stop may follow. No vehicle may have set out for its end.
    """
    closed = []
    for vehicle in range(0, problem.first_rider, 2):
        rows = np.array(listed(stops, vehicle))
        begun = int((times[rows[1:]] - stops["leg"][rows[:-1]] < now).sum())
        if begun:
            fixed, last = rows[: begun + 1], rows[begun]
            stops["earliest"][fixed] = stops["latest"][fixed] = times[fixed]
            closed += fixed[:-1].tolist()
            waited = max(now - times[last] - stops["dwell"][last], 0.0)
            stops["dwell"][last] += waited
            if last % 2 == 0:  # that rider has been aboard meanwhile
                stops["longest"][last : last + 2] -= waited
        else:
            stops["earliest"][vehicle] = max(stops["earliest"][vehicle], now)
        retime(stops, problem.ways, vehicle)
    return np.array(closed, int)


def best_open_place(
    problem: RideProblem, stops: np.ndarray, rider: int, closed: np.ndarray
) -> tuple[float, int, int]:
    """`best_place`, to which a vehicle looks full on leaving the `closed` rows."""
    trial = stops.copy()
    trial["aboard"][closed] = np.iinfo(np.int32).max
    return problem.best_place(trial, rider)
