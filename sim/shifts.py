"""The vehicles that each hour needs, found by simulating tables of shifts."""

from collections.abc import Callable, Sequence

import numpy as np

from fleetcast.domain.simulation import Run, Shifts

HALVINGS = 5
REPAIRS = 4
RAISE = 1.06  # on an hour that misses a target, at each repair


def hourly_need(
    swept: Sequence[Run],
    simulate: Callable[[np.ndarray], tuple[Run, ...]],
    wait_s: float,
    unserved: float,
) -> Shifts:
    """`swept` are one policy's runs with whole-day fleets, and `simulate` runs it with shifts.

    All hours are searched at once, each between the vehicles that carry riders and the smallest
    whole-day fleet that was enough for it. An hour hands its backlog to the next, so the table is
    then tried as a whole, and raised where it fails: never above the largest fleet swept.
    """

    def met(runs: Sequence[Run]) -> np.ndarray:
        totals = np.sum([(run.requested_in, run.served_in, run.waited_in) for run in runs], (0, 3))
        requested, served, waited = totals
        return (waited <= wait_s * served) & (requested - served <= unserved * requested)

    most = max(run.fleet for run in swept)
    high = np.full(24, float(most))
    for fleet in sorted({run.fleet for run in swept}, reverse=True):
        high[met([run for run in swept if run.fleet == fleet])] = fleet
    carrying = np.array([run.occupied_in[0] for run in swept if run.fleet == most])
    simulated = np.isfinite(carrying).any(0)
    low = np.minimum(np.nan_to_num(carrying).mean(0), high).clip(min(1, most))

    def table(vehicles: np.ndarray) -> np.ndarray:
        return np.where(simulated, np.ceil(vehicles).clip(max=most), 0).astype(int)

    for _ in range(HALVINGS):
        middle = np.sqrt(low * high)
        enough = met(simulate(table(middle)))
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    vehicles, runs = table(high), simulate(table(high))
    for repair in range(REPAIRS):
        raised = table(np.where(met(runs), vehicles, vehicles * RAISE ** (repair + 1)))
        if (raised == vehicles).all():
            break
        vehicles, runs = raised, simulate(raised)
    return Shifts(vehicles, np.flatnonzero(simulated), np.flatnonzero(~met(runs)), runs)
