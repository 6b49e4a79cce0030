"""Who boards which run: the riders' side of the timetable program (Guo, eq. 5.5 to 5.8).

Boardings are counted per queue and run, not per arrival step and run. Pairs that face the same
choices and cross the same watched segments share one queue, which loses nothing.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from fleetcast.domain.transit import Pattern
from fleetcast.optim.lp.program import Expression, Program, incidence
from fleetcast.optim.timetable.problem import TimetableProblem

MINUTE = 60.0  # programs count rider-minutes, which keeps their coefficients moderate


@dataclass(frozen=True)
class Choices:
    """The runs that some pairs can take, in the order in which they call."""

    pairs: np.ndarray
    group: int  # the same for all pairs that the same runs serve
    runs: np.ndarray  # [call]
    finish: np.ndarray  # [call] line time of boarding, plus the cost of riding slower than usual
    shares: np.ndarray  # [step, call] of a step's riders who arrive since the call before


@dataclass(frozen=True)
class Boardings:
    """One entry for each queue and call."""

    riders: Expression  # weighted by their scenario's chance
    group: np.ndarray
    finish: np.ndarray


def rider_choices(
    problem: TimetableProblem, runs: Sequence[tuple[float, Pattern]], coarse: bool = False
) -> list[Choices]:
    """`coarse` merges whole groups at their most favourable times: a far smaller relaxation."""
    riders, offset = problem.riders, problem.line.offset
    leaves = np.array([time + pattern.boarding for time, pattern in runs]).T - offset[:, None]
    reaches = np.array([time + pattern.alighting for time, pattern in runs]).T - offset[:, None]
    passes = leaves[riders.origin]  # [pair, run]
    finish = passes + problem.weights.riding * (reaches[riders.destination] - passes)
    found = []
    for group, members in enumerate(_alike(np.isfinite(finish))):
        serving = np.isfinite(finish[members[0]])
        times = np.c_[passes[members][:, serving], finish[members][:, serving]].round(6)
        for pairs in [members] if coarse else [members[some] for some in _alike(times)]:
            latest, soonest = passes[pairs].max(0), finish[pairs].min(0)
            calls = np.flatnonzero((soonest < riders.end + problem.weights.unserved) & (latest > 0))
            calls = calls[np.argsort(latest[calls], kind="stable")]
            if len(calls):
                shares = riders.shares_between(latest[calls])[:, :-1]
                found.append(Choices(pairs, group, calls, soonest[calls], shares))
    return found


def add_boardings(
    program: Program,
    problem: TimetableProblem,
    choices: Sequence[Choices],
    runs: Sequence[tuple[float, Pattern]],
    vehicles: Expression,
    watched: np.ndarray,
    whole: bool = True,
) -> Boardings:
    """Add queues for [run, type] `vehicles`, and loads on the `watched` [scenario, segment]s."""
    queues = list(_queues(problem, choices, watched))
    sizes = [len(arrivals) for _, arrivals, _ in queues]
    run = np.concatenate([choice.runs for choice, _, _ in queues])
    arrivals = np.concatenate([arrivals for _, arrivals, _ in queues])
    follows = np.ones(len(run))
    follows[np.cumsum(sizes) - sizes] = 0

    boarded = program.variable("boarded", run.shape)
    waiting = program.variable("waiting", run.shape)
    before = waiting[np.arange(len(run)) - 1] * follows
    program.require("queue_balance", waiting == before + arrivals - boarded)
    so_far = np.concatenate([np.cumsum(arrivals) for _, arrivals, _ in queues])
    by_run = incidence(run, len(runs))
    program.require("only_if_it_runs", boarded @ by_run <= vehicles.sum(1) * (so_far @ by_run))

    crosses = sparse.csr_array(np.array([crossed for _, _, crossed in queues]))
    entry, link = crosses[np.repeat(np.arange(len(queues)), sizes)].nonzero()
    shape = (int(watched.sum()), vehicles.shape[0])
    cell = np.ravel_multi_index((link, run[entry]), shape)
    load = (boarded[entry] @ incidence(cell, shape[0] * shape[1])).reshape(*shape) * len(watched)
    capacity = np.array([vehicle.capacity for vehicle in problem.vehicles])
    program.require("capacity", load <= (vehicles * capacity).sum(1))
    if problem.weights.crowding:
        seats = np.array([vehicle.seats for vehicle in problem.vehicles])
        running = np.array([np.diff(problem.line.passing(pattern)) for _, pattern in runs])
        running[len(runs) - len(problem.later) :] = 0
        cost = problem.weights.crowding * running.T[np.nonzero(watched)[1]] / len(watched) / MINUTE
        crowded = program.variable("crowded", shape, cost=cost, upper=1, integer=whole)
        standing = crowded * (capacity - seats).max()
        program.require("seats", load <= (vehicles * seats).sum(1) + standing)
    finish = np.concatenate([choice.finish for choice, _, _ in queues])
    return Boardings(boarded, np.repeat([choice.group for choice, _, _ in queues], sizes), finish)


def _queues(
    problem: TimetableProblem, choices: Sequence[Choices], watched: np.ndarray
) -> Iterator[tuple[Choices, np.ndarray, np.ndarray]]:
    """Each queue's choices, its arrivals [call], and the watched segments that it crosses."""
    riders = problem.riders
    scenario, segment = np.nonzero(watched)
    crosses = (riders.origin[:, None] <= segment) & (segment < riders.destination[:, None])
    in_scenario = np.arange(len(watched))[:, None, None] == scenario
    for choice in choices:
        counts = riders.counts[:, choice.pairs].reshape(-1, riders.steps) / len(watched)
        crossed = (in_scenario & crosses[choice.pairs]).reshape(len(counts), -1)
        for members in _alike(crossed):
            yield choice, counts[members].sum(0) @ choice.shares, crossed[members[0]]


def _alike(rows: np.ndarray) -> list[np.ndarray]:
    """The positions of equal rows, group by group."""
    groups: dict[bytes, list[int]] = {}
    for position, row in enumerate(rows):
        groups.setdefault(row.tobytes(), []).append(position)
    return [np.array(members) for members in groups.values()]
