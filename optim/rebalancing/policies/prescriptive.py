"""Predictive prescriptions (Guo 2024, section 3.3.3): SAA over the past days most like today."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from fleetcast.domain.bounds import PositiveCount
from fleetcast.domain.catalogue import Names
from fleetcast.optim.lp.solver import Solution
from fleetcast.optim.rebalancing.policies.saa import Saa, scenarios_of
from fleetcast.optim.rebalancing.problem import MivrProblem


@dataclass(kw_only=True, eq=False)
class Prescriptive(Saa):
    """Keeps the `scenarios` days that `likeness` weighs most, and the nearest among equals."""

    scenarios: PositiveCount = 3

    needs = "days"
    known_as: ClassVar[Names] = {}

    def likeness(self, past: np.ndarray, now: np.ndarray, demand: np.ndarray) -> np.ndarray:
        """[day] weights from the features `past[day, feature]` and the `demand[day, output]`."""
        raise NotImplementedError

    def prepare(self, problem: MivrProblem) -> MivrProblem:
        problem = super().prepare(problem)
        past, now, days = problem.scenario_features, problem.features, scenarios_of(problem)
        if past is None or now is None:
            return problem
        weights = self.likeness(past, now, days.reshape(len(days), -1))
        order = np.lexsort((np.linalg.norm(past - now, axis=1), -weights))
        kept = np.sort(order[: min(self.scenarios, np.count_nonzero(weights))])
        return replace(problem, scenarios=days[kept], scenario_weights=weights[kept])

    def notes(self, problem: MivrProblem, solution: Solution) -> tuple[str, ...]:
        if problem.features is not None:
            return ()
        return ("The problem has no features to compare days by, so this is the plan of saa.",)


@dataclass(kw_only=True, eq=False)
class NearestNeighbours(Prescriptive):
    """Equal weights on the nearest days (equation 3.11)."""

    known_as: ClassVar[Names] = {"knn": {}}

    def likeness(self, past: np.ndarray, now: np.ndarray, demand: np.ndarray) -> np.ndarray:
        return np.ones(len(past))


@dataclass(kw_only=True, eq=False)
class TreeLeaves(Prescriptive):
    """Weights on the days in today's leaf (equation 3.12), from CART or a random forest.

    The text grows optimal regression trees, which are proprietary.
    """

    trees: PositiveCount = 1
    leaf_days: PositiveCount = 2

    known_as: ClassVar[Names] = {"tree": {}}

    def likeness(self, past: np.ndarray, now: np.ndarray, demand: np.ndarray) -> np.ndarray:
        from sklearn.ensemble import RandomForestRegressor

        alone = self.trees == 1  # one tree on all days and features is CART
        forest = RandomForestRegressor(
            self.trees,
            min_samples_leaf=self.leaf_days,
            bootstrap=not alone,
            max_features=1.0 if alone else 0.33,
            random_state=0,
        ).fit(past, demand.squeeze(1) if demand.shape[1] == 1 else demand)
        together = forest.apply(past) == forest.apply(now[None])  # [day, tree]
        return (together / together.sum(0)).mean(1)
