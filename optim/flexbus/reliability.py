"""The published method: gradient descent on the reliabilities of phase 1 (Algorithm 2)."""

import time
from dataclasses import dataclass

import numpy as np

from fleetcast.optim.flexbus.phase_one import PhaseOne
from fleetcast.optim.flexbus.scoring import Scorer

STARTS = np.arange(1, 10) / 10  # every reliability starts at one of these
POLYAK_STEP, POLYAK_TARGET = 0.005, 0.05
ADAM_STEP, ADAM_DECAY, ADAM_FLOOR = 0.2, np.array([[0.9], [0.999]]), 1e-6
PATIENCE = 3  # rounds without a gain, after which the steps are Adam's; twice as many end it
TOLERANCE = 0.01
MOST_ROUNDS = 20
HIGHEST = 0.999


@dataclass(frozen=True)
class Reliable:
    plan: np.ndarray
    timed_out: bool


def reliability_plan(phase_one: PhaseOne, scorer: Scorer, time_limit: float) -> Reliable:
    """The best plan of any round of the descent from the best start."""
    descent = _Descent(phase_one, scorer, time.perf_counter() + time_limit)
    size = len(phase_one.outlook.party) + phase_one.problem.zones
    starts = [np.full(size, level) for level in STARTS]
    descent.run(min(starts, key=descent.visit))
    return Reliable(descent.best, descent.timed_out)


class _Descent:
    """Reliabilities are one vector: the categories' volumes, then the zones' detours."""

    def __init__(self, phase_one: PhaseOne, scorer: Scorer, deadline: float):
        self.phase_one, self.scorer, self.deadline = phase_one, scorer, deadline
        self.categories, self.timed_out = len(phase_one.outlook.party), False
        self.best, self.least = np.zeros(0, int), np.inf

    def visit(self, levels: np.ndarray) -> float:
        plan = self.phase_one.plan(*self._targets(levels))
        if (cost := self.scorer.cost(plan)) < self.least:
            self.best, self.least = plan, cost
        return cost

    def run(self, levels: np.ndarray) -> None:
        cost = least = self.visit(levels)
        moments, idle, adam_rounds = np.zeros((2, len(levels))), 0, 0
        for _ in range(MOST_ROUNDS):
            if not (slope := self._slopes(levels)).any():
                return
            if adam_rounds or idle >= PATIENCE:
                adam_rounds += 1
                moments = ADAM_DECAY * moments + (1 - ADAM_DECAY) * np.array([slope, slope**2])
                mean, square = moments / (1 - ADAM_DECAY**adam_rounds)
                step = ADAM_STEP * mean / (np.sqrt(square) + ADAM_FLOOR)
            else:
                step = POLYAK_STEP * (cost - POLYAK_TARGET * least) / (slope @ slope) * slope
            levels = (levels - step).clip(0, HIGHEST)
            before, cost = cost, self.visit(levels)
            idle, least = 0 if cost < least else idle + 1, min(least, cost)
            if idle == 2 * PATIENCE:
                return
            # A step that is too short to change the plan shows no convergence, until it is Adam's.
            if (cost != before or adam_rounds) and abs(cost - before) < TOLERANCE * before:
                return

    def _targets(self, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        of_volumes, of_hops = np.split(levels, [self.categories])
        return self.phase_one.volumes(of_volumes), self.phase_one.hops(of_hops)

    def _slopes(self, levels: np.ndarray) -> np.ndarray:
        """Raise each reliability until phase 1 costs something else, and compare the totals."""
        phase_one, slopes = self.phase_one, np.zeros(len(levels))
        route_cost, (volumes, hops) = phase_one.problem.cost, self._targets(levels)
        now = phase_one.carry(volumes, phase_one.most_stops(hops))
        for index in range(len(levels)):
            raised, found = levels.copy(), now
            while not self._late() and np.isclose(route_cost @ found.buses, route_cost @ now.buses):
                raised[index] = self._next_level(raised, index, found.spare)
                if raised[index] > HIGHEST:
                    break
                volumes, hops = self._targets(raised)
                found = phase_one.carry(volumes, phase_one.most_stops(hops))
            else:
                if not self.timed_out:
                    rise = self.scorer.cost(found.buses) - self.scorer.cost(now.buses)
                    slopes[index] = rise / (raised[index] - levels[index])
        return slopes

    def _next_level(self, levels: np.ndarray, index: int, spare: np.ndarray) -> float:
        """The least at which the present buses may no longer do (eqs. 40 and 41)."""
        phase_one, (volumes, hops) = self.phase_one, self._targets(levels)
        if (zone := index - self.categories) < 0:
            draws, bound = phase_one.outlook.volumes[:, index], volumes[index] + spare[index]
        elif (stops := phase_one.most_stops(hops)[zone]) > 1:
            room = phase_one.problem.detour_limit - 2 * phase_one.outlook.edge[zone, stops - 1]
            draws, bound = phase_one.outlook.detours[zone], max(room / (stops - 1), hops[zone])
        else:
            return np.inf
        return float(np.searchsorted(draws, bound, side="right") + 1) / len(draws)

    def _late(self) -> bool:
        self.timed_out |= time.perf_counter() > self.deadline
        return self.timed_out
