"""The plans that are allowed, and the integer program that picks one of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fleetcast.optim.lp.program import Program, incidence
from fleetcast.optim.lp.solver import InfeasibleError, Solver

ROUNDING = 1e-9
# The last two halve the time of these small programs.
OPTIONS = {
    "mip_feasibility_tolerance": ROUNDING,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
}
GAP = 0.02
SHRUNK = (1, 0.9, 0.75, 0.5, 0.25)  # what may remain of each entry of a plan that must be cut


@dataclass(frozen=True, eq=False)
class Limits:
    """By entry of a plan. An entry is 0, or from `least_open` up."""

    price: np.ndarray
    lower: np.ndarray
    least_open: np.ndarray
    upper: np.ndarray
    budget: float
    reaches: np.ndarray  # [zone, unit]
    weight: np.ndarray  # [period, zone] its share of the trips
    floor: np.ndarray  # [period] the share that must start in a zone that is reached

    def reached(self, plan: np.ndarray) -> np.ndarray:
        """[period, zone]."""
        return (plan[:-1].reshape(len(self.floor), -1) > 0) @ self.reaches.T

    def coverage(self, plan: np.ndarray) -> np.ndarray:
        """[period]."""
        return (self.weight * self.reached(plan)).sum(1)

    def allows(self, plan: np.ndarray) -> bool:
        return bool(
            (self.clipped(plan) == plan).all()
            and self.price @ plan <= self.budget * (1 + ROUNDING)
            and (self.coverage(plan) >= self.floor - ROUNDING).all()
        )

    def clipped(self, values: np.ndarray, entry: int | slice = slice(None)) -> np.ndarray:
        lower, least, upper = self.lower[entry], self.least_open[entry], self.upper[entry]
        values = np.maximum(values, lower)
        return np.minimum(np.where(values > 0, np.maximum(values, least), 0), upper).astype(int)

    def cheapest(self) -> np.ndarray | None:
        """The cheapest plan within the limits, if there is one."""
        values = [self.clipped(np.full(len(self.lower), value)) for value in (0, 1)]
        return self.best(
            np.transpose(values), lambda entry, value: self.price[entry] * value, gap=0
        )

    def nearest(self, target: np.ndarray) -> np.ndarray | None:
        """An allowed plan of whole numbers that is close to any `target`."""
        values = [np.ceil(target), *(np.floor(target * share) for share in SHRUNK), 0 * target]
        values = [self.clipped(each) for each in (*values, np.ones(len(target)))]
        weight = np.where(self.price > 0, self.price, 1) / (target + 1)
        return self.best(
            np.transpose(values), lambda at, value: weight[at] * (value - target[at]) ** 2
        )

    def best(
        self,
        values: Sequence[np.ndarray] | np.ndarray,
        cost: Callable[[int, int], float],
        changes: tuple[np.ndarray, int] | None = None,
        gap: float = GAP,
    ) -> np.ndarray | None:
        """One of its `values` for each entry, at the least sum of `cost(entry, value)`.

        With `changes`, no more than so many entries differ from that plan.
        """
        pairs = [(at, int(value)) for at, own in enumerate(values) for value in np.unique(own)]
        entry, value = np.transpose(pairs)
        costs = np.array([cost(*pair) for pair in pairs])
        program, of_entry = Program(), incidence(entry, len(values))
        scaled = 1000 * costs / max(np.abs(costs).max(), ROUNDING)
        take = program.variable("take", entry.shape, cost=scaled, upper=1, integer=True)
        program.require("one_each", take @ of_entry == 1)
        if np.isfinite(self.budget):
            spent = (take * (self.price[entry] * value)).sum()
            program.require("budget", spent <= self.budget * (1 + ROUNDING / 2))
        if changes is not None:
            program.require("changes", (take * (value != changes[0][entry])).sum() <= changes[1])
        if self.floor.any():
            reaches, weight = self._alike
            opened = ((take * (value > 0)) @ of_entry)[:-1].reshape(len(weight), -1)
            reached = program.variable("reached", weight.shape, upper=1)
            program.require("reached", reached <= opened @ reaches.T)
            # In thousandths, so that the solver's tolerance is less than that of `allows`.
            covered = (reached * (1000 * weight)).sum(1)
            program.require("floor", covered >= 1000 * (self.floor - ROUNDING / 2))
        try:
            taken = Solver(program, gap=gap, **OPTIONS).solve()["take"]
        except InfeasibleError:
            return None
        return value[taken > 0.5]

    @cached_property
    def _alike(self) -> tuple[np.ndarray, np.ndarray]:
        """`reaches` and `weight`, with zones merged that the same units reach."""
        reaches, kind = np.unique(self.reaches, axis=0, return_inverse=True)
        return reaches.astype(float), self.weight @ incidence(kind.ravel(), len(reaches))
