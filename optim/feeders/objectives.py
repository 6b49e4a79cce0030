"""What a plan costs: travellers' welfare by default, or the thesis's minutes."""

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from fleetcast.optim.feeders.choice import Choices, Market
from fleetcast.optim.feeders.problem import FeederProblem
from fleetcast.optim.feeders.waits import settled

PUBLISHED_SCALE = 1.0


class Objective(ABC):
    """Lower is better. Periods add up, and each is worked out once."""

    def __init__(self, problem: FeederProblem):
        self.problem = problem
        self.markets = [Market(problem, period) for period in range(len(problem.seconds))]
        self._known: dict[tuple[int, bytes, float], float] = {}

    def __call__(self, plan: np.ndarray) -> float:
        (units, factor), total = self.problem.split(plan), 0.0
        for period, own in enumerate(units):
            paid = factor if own[len(self.problem.lines) :].any() else 1.0
            if (key := (period, own.tobytes(), paid)) not in self._known:
                self._known[key] = self.of_period(period, own, paid)
            total += self._known[key]
        return total

    @abstractmethod
    def of_period(self, period: int, units: np.ndarray, factor: float) -> float: ...


class Welfare(Objective):
    """What all travellers bear in time and money, by their logsums, less the fares."""

    def __init__(self, problem: FeederProblem):
        super().__init__(problem)
        self._extra = np.zeros((len(self.markets), len(problem.time_value)))

    def outcome(self, period: int, units: np.ndarray, factor: float) -> tuple[np.ndarray, Choices]:
        """[service] waits, and the choices at them."""
        return settled(self.markets[period], period, units, factor, self._extra[period])

    def fares(self, choices: Choices, factor: float) -> float:
        problem = self.problem
        return float((choices.riders * (problem.line_fare + factor * problem.options.fare)).sum())

    def of_period(self, period: int, units: np.ndarray, factor: float) -> float:
        choices = self.outcome(period, units, factor)[1]
        return float((self.problem.trips[period] * choices.cost).sum()) - self.fares(
            choices, factor
        )


class Disutility(Objective):
    """Minutes of walking and waiting for each of the `captive` riders (6.7 to 6.20).

    Nobody stays away or foresees a crowd. A rider who finds no room or no way counts a period.
    """

    def __init__(self, problem: FeederProblem, captive: np.ndarray):
        tastes = replace(problem.tastes, scale=PUBLISHED_SCALE)
        away, constant = np.full(len(problem.away), np.inf), np.zeros(len(problem.constant))
        super().__init__(
            replace(problem, trips=captive, away=away, constant=constant, tastes=tastes)
        )
        self.per_rider = 1 / max(60 * float(captive.sum()), 1e-9)

    def choices(self, period: int, units: np.ndarray, factor: float) -> Choices:
        return self.markets[period].choices(self.problem.least_waits(period, units), factor)

    def waits(self, period: int, units: np.ndarray) -> np.ndarray:
        return np.minimum(self.problem.least_waits(period, units), self.problem.seconds[period])

    def on_the_way(self, choices: Choices, waits: np.ndarray) -> float:
        """Seconds of walking and waiting."""
        return float((choices.riders * self.problem.options.walk).sum() + choices.used @ waits)

    def of_period(self, period: int, units: np.ndarray, factor: float) -> float:
        problem, choices = self.problem, self.choices(period, units, factor)
        left = problem.trips[period].sum() - choices.riders.sum()
        left += (choices.load - problem.room(period, units)).clip(0).sum()
        seconds = self.on_the_way(choices, self.waits(period, units))
        return float(seconds + left * problem.seconds[period]) * self.per_rider
