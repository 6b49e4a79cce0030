"""Riders on a given timetable, first come, first served."""

import numpy as np

from fleetcast.domain.transit import Outcome, Timetable
from fleetcast.optim.timetable.problem import TimetableProblem


def replay(problem: TimetableProblem, timetable: Timetable) -> Outcome:
    """Everybody waits for the vehicle that costs them least, and for the next best if it is full.

    Those at a stop have equal chances of the room that is left. The outcome's loads are those
    of the timetable, without the problem's later departures.
    """
    line, riders, weights = problem.line, problem.riders, problem.weights
    runs, days, stops = timetable + problem.later, len(riders.counts), len(line.stops)
    leaves = np.array([run.time + run.pattern.boarding for run in runs]).reshape(-1, stops)
    reaches = np.array([run.time + run.pattern.alighting for run in runs]).reshape(-1, stops)
    capacity = np.array([run.vehicle.capacity for run in runs])
    bound_for = np.zeros((days, len(runs), stops))
    load = np.zeros((days, len(runs), stops - 1))
    waiting, riding, left_behind, unserved = np.zeros((4, days))

    for stop in range(stops - 1):
        here = riders.origin == stop
        counts, to = riders.counts[:, here], riders.destination[here]
        calls = np.argsort(leaves[:, stop], kind="stable")[: np.isfinite(leaves[:, stop]).sum()]
        passes = leaves[calls, stop] - line.offset[stop]  # [call] line time
        rides = reaches[calls][:, to] - leaves[calls, stop, None]  # [call, pair]
        usual_ride = line.offset[to] - line.offset[stop]
        cost = passes[:, None] + weights.riding * (rides - usual_ride)
        room = capacity[calls] - bound_for[:, calls, stop + 1 :].sum(2)
        arrivals = counts @ riders.shares_between(passes)
        boarded, refused = _board(
            arrivals, _worth_taking(cost, riders.end + weights.unserved), room
        )

        bound_for[:, calls[:, None], to] += boarded
        load[..., stop] = bound_for[..., stop + 1 :].sum(2)
        stranded = (counts.sum(2) - boarded.sum(1)).clip(0)  # [day, pair]
        waiting += boarded.sum(2) @ passes + stranded.sum(1) * riders.end
        waiting -= counts.sum(1) @ riders.arrival
        riding += (boarded * np.nan_to_num(rides)).sum((1, 2)) + stranded @ usual_ride
        left_behind += refused
        unserved += stranded.sum(1)

    running = np.array([np.diff(line.passing(run.pattern)) for run in timetable])
    return Outcome(
        riders.counts.sum((1, 2)),
        waiting,
        riding,
        left_behind,
        unserved,
        load[:, : len(timetable)],
        running.reshape(-1, stops - 1),
        np.array([run.vehicle.seats for run in timetable]),
    )


def _worth_taking(cost: np.ndarray, most: float) -> np.ndarray:
    """[call, pair]: the vehicle goes there, and no later one costs less."""
    return (cost <= np.fmin.accumulate(cost[::-1])[::-1] + 1e-9) & (cost <= most)


def _board(
    arrivals: np.ndarray, wanted: np.ndarray, room: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Boardings [day, call, pair] at one stop, and each day's riders who were refused at all."""
    days, pairs, _ = arrivals.shape
    boarded, refused = np.zeros((days, len(wanted), pairs)), np.zeros(days)
    queue, never_refused = np.zeros((2, days, pairs))
    for call, wants in enumerate(wanted):
        queue += arrivals[..., call]
        never_refused += arrivals[..., call]
        chance = ((room[:, call] + 1e-9) / (queue @ wants).clip(1e-12)).clip(0, 1)
        boarded[:, call] = queue * wants * chance[:, None]
        refused += (never_refused @ wants) * (1 - chance)
        queue -= boarded[:, call]
        never_refused[:, wants] = 0
    return boarded, refused
