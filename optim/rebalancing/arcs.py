"""The pairs of zones for which a model has variables."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from fleetcast.optim.lp.program import incidence
from fleetcast.optim.rebalancing.problem import MivrProblem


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


def other_zones(problem: MivrProblem) -> np.ndarray:
    """[from, to]: whether a vehicle can drive there at all."""
    return problem.reachable & ~np.eye(len(problem.zones), dtype=bool)


def within_step(problem: MivrProblem) -> np.ndarray:
    """[from, to]: whether a move ends within one step."""
    return other_zones(problem) & (problem.travel_time <= problem.interval)


def within_pickup(problem: MivrProblem) -> np.ndarray:
    """[vehicle's zone, rider's zone]: whether the pickup is quick enough."""
    return problem.reachable & (problem.travel_time <= problem.max_pickup_time)


def nearest(problem: MivrProblem, count: int) -> np.ndarray:
    """[from, to]: whether either zone is among the other's `count` nearest."""
    others = other_zones(problem)
    order = np.where(others, problem.distance, np.inf).argsort(1, kind="stable")
    close = order.argsort(1) < count
    return (close | close.T) & others
