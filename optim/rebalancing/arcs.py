"""The pairs of zones for which a model has variables."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from fleetcast.optim.lp.program import Expression, incidence
from fleetcast.optim.rebalancing.problem import MivrProblem

FEWEST_MOVES, MOST_MOVES = 3, 24  # zones that one sends to: a program stays linear in the zones


@dataclass(frozen=True)
class Arcs:
    """With `flow[..., arc]`, `flow @ arcs.leaving` is the total that leaves each zone."""

    origin: np.ndarray  # [arc]
    destination: np.ndarray
    zones: int

    @classmethod
    def where(cls, allowed: np.ndarray) -> "Arcs":
        origin, destination = np.nonzero(allowed)
        return cls(origin, destination, len(allowed))

    def __len__(self) -> int:
        return len(self.origin)

    @property
    def leaving(self) -> sparse.csr_array:
        return incidence(self.origin, self.zones)

    @property
    def entering(self) -> sparse.csr_array:
        return incidence(self.destination, self.zones)

    def of(self, matrix: np.ndarray) -> np.ndarray:
        """A [from, to] matrix's entry for each arc."""
        return matrix[self.origin, self.destination]

    def to_matrix(self, flow: np.ndarray) -> np.ndarray:
        matrix = np.zeros((*flow.shape[:-1], self.zones, self.zones))
        matrix[..., self.origin, self.destination] = flow
        return matrix


def arriving(moves: Expression, roads: Arcs, problem: MivrProblem) -> Expression:
    """[step, zone] vehicles that `moves[step, arc]` bring. A long move ends in a later step."""
    late = np.ceil(roads.of(problem.travel_time) / problem.interval).clip(1).astype(int) - 1
    lags = np.unique([0, *late[late < moves.shape[0]]])
    by_lag = (delayed(moves @ (roads.entering * (late == lag)[:, None]), lag) for lag in lags)
    return Expression.of(sum(by_lag))


def delayed(by_step: Any, lag: int) -> Any:
    """An array or expression [step, any], that many steps later."""
    source = np.arange(by_step.shape[0]) - lag
    return by_step[source.clip(0)] * (source >= 0)[:, None]


def ranks(origin: np.ndarray) -> np.ndarray:
    """For origins in order, each entry's place among those of its origin, from 0."""
    return np.arange(len(origin)) - np.searchsorted(origin, origin)


def other_zones(problem: MivrProblem) -> np.ndarray:
    """[from, to]: whether a vehicle can drive there at all."""
    return problem.reachable & ~np.eye(len(problem.zones), dtype=bool)


def within_step(problem: MivrProblem, steps: float = 1) -> np.ndarray:
    """[from, to]: whether a move ends within one step, or that many."""
    return other_zones(problem) & (problem.travel_time <= steps * problem.interval)


def within_pickup(problem: MivrProblem) -> np.ndarray:
    """[vehicle's zone, rider's zone]: whether the pickup is quick enough."""
    return problem.reachable & (problem.travel_time <= problem.max_pickup_time)


def nearby_moves(problem: MivrProblem, steps: float, most: int = MOST_MOVES) -> Arcs:
    """To the near zones within that many steps, and to the very nearest however long it takes."""
    quick = within_step(problem, steps) & nearest(problem, most)
    return Arcs.where(quick | nearest(problem, FEWEST_MOVES))


def nearest(problem: MivrProblem, count: int) -> np.ndarray:
    """[from, to]: whether either zone is among the other's `count` nearest. Ties go by order."""
    others = other_zones(problem)
    way, last = np.where(others, problem.distance, np.inf), min(count, len(others)) - 1
    limit = np.partition(way, last)[:, last, None]
    origin, end = np.nonzero((way <= limit) & others)
    end = end[np.lexsort((way[origin, end], origin))]
    kept = ranks(origin) < count
    close = np.zeros_like(others)
    close[origin[kept], end[kept]] = close[end[kept], origin[kept]] = True
    return close & others


def to_nearest(problem: MivrProblem, matrix: np.ndarray) -> np.ndarray:
    """[zone] the way to the nearest other zone, which stands in for a zone's own width."""
    way = np.where(other_zones(problem), matrix, np.inf).min(1)
    return np.where(np.isfinite(way), way, 0)
