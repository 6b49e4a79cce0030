"""The best of the schedules that keep every promise, once the order of the stops is settled."""

import numpy as np

from fleetcast.optim.lp.program import Program
from fleetcast.optim.lp.solver import Solver
from fleetcast.optim.rides.stops import listed

RIDING = 2.0  # a rider's second aboard, where a second of a vehicle's run costs 1
EARLY = 1e-4  # of equal schedules the earliest is taken, which leaves time for delays


def best_times(stops: np.ndarray, vehicles: int, aim: np.ndarray, pull: np.ndarray) -> np.ndarray:
    """[row] times that keep rides and runs short; NaN off the lists that have a rider.

    Each unit of time between a row and its `aim`, if that is not NaN, costs its `pull`.
    All lists must be feasible and retimed.
    """
    lists = (listed(stops, vehicle) for vehicle in range(0, 2 * vehicles, 2))
    rows = np.array([row for each in lists if len(each) > 2 for row in each], int)
    times, position = np.full(len(stops), np.nan), np.zeros(len(stops), int)
    if not len(rows):
        return times
    table, position[rows] = stops[rows], np.arange(len(rows))
    early, dwell = table["early"], table["dwell"]

    program = Program()
    upper = np.maximum(early, table["late"])
    time = program.variable("time", rows.shape, cost=EARLY, lower=early, upper=upper)
    here = np.flatnonzero(table["next"] >= 0)
    program.require("drives", time[here + 1] - time[here] >= (dwell + table["leg"])[here])

    first = np.flatnonzero(rows % 2 == 0)
    second = position[rows[first] + 1]
    span = time[second] - time[first]  # of a ride or a run
    longest = np.maximum(dwell[first] + table["longest"][first], early[second] - early[first])
    limited = np.isfinite(longest)
    program.require("limits", span[limited] <= longest[limited])
    program.minimise(span * np.maximum(RIDING * table["load"][first], 1))

    aimed = np.flatnonzero(~np.isnan(aim[rows]))
    off = program.variable("off_aim", aimed.shape, cost=pull[rows[aimed]])
    program.require("after_aim", off >= time[aimed] - aim[rows[aimed]])
    program.require("before_aim", off >= aim[rows[aimed]] - time[aimed])
    times[rows] = Solver(program).solve()["time"]
    return times
