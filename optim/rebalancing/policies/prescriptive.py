"""Predictive prescriptions (Guo 2024, sections 3.3.3 and 3.5.3): SAA over days that are like today.

Each zone and step has a model of its own, and each model votes for some past days.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from scipy.spatial.distance import cdist

from fleetcast.domain.bounds import PositiveCount
from fleetcast.domain.catalogue import Names
from fleetcast.optim.lp.solver import Solution
from fleetcast.optim.rebalancing.leaves import same_leaf
from fleetcast.optim.rebalancing.policies.saa import Saa, scenarios_of
from fleetcast.optim.rebalancing.problem import MivrProblem


@dataclass(kw_only=True, eq=False)
class Prescriptive(Saa):
    """Keeps the `scenarios` days with most votes. Another day's go to the most similar one."""

    scenarios: PositiveCount = 3

    needs = "days"
    known_as: ClassVar[Names] = {}

    def votes(self, past: np.ndarray, now: np.ndarray, demand: np.ndarray) -> np.ndarray:
        """[day], of `past[day, model, feature]`, `now[model, feature]`, `demand[day, model]`."""
        raise NotImplementedError

    def likeness(self, past: np.ndarray, now: np.ndarray, demand: np.ndarray) -> np.ndarray:
        """[day] weights from the whole city's `past[day, feature]`, which all models then share."""
        shape = (*demand.shape, len(now))
        return self.votes(
            np.broadcast_to(past[:, None], shape), np.broadcast_to(now, shape[1:]), demand
        )

    def prepare(self, problem: MivrProblem) -> MivrProblem:
        problem = super().prepare(problem)
        days = scenarios_of(problem)
        demand = days.reshape(len(days), -1)
        if (found := self._weights(problem, demand)) is None:
            return problem
        weights, apart = found
        kept = np.sort(
            np.lexsort((apart, -weights))[: min(self.scenarios, np.count_nonzero(weights))]
        )
        heir = cdist(demand, demand[kept]).argmin(1)
        heir[kept] = np.arange(len(kept))
        return replace(problem, scenarios=days[kept], scenario_weights=np.bincount(heir, weights))

    def notes(self, problem: MivrProblem, solution: Solution) -> tuple[str, ...]:
        if problem.features is not None or problem.zone_features is not None:
            return ()
        return ("The problem has no features to compare days by, so this is the plan of saa.",)

    def _weights(
        self, problem: MivrProblem, demand: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """Each day's votes, and how far its features are from today's."""
        past, now = problem.scenario_zone_features, problem.zone_features
        if past is not None and now is not None and type(self).likeness is Prescriptive.likeness:
            steps = len(problem.demand)
            past, now = (
                past[:, :steps].reshape(*demand.shape, -1),
                now[:steps].reshape(-1, now.shape[-1]),
            )
            return self.votes(past, now, demand), np.linalg.norm(past - now, axis=(1, 2))
        past, now = problem.scenario_features, problem.features
        if past is None or now is None:
            return None
        return self.likeness(past, now, demand), np.linalg.norm(past - now, axis=1)


@dataclass(kw_only=True, eq=False)
class NearestNeighbours(Prescriptive):
    """A model votes for its nearest days (equation 3.11). Days that tie share their votes."""

    neighbours: PositiveCount | None = None

    known_as: ClassVar[Names] = {"knn": {}}
    before_0_4: ClassVar[Mapping[str, object]] = {**Saa.before_0_4, "neighbours": None}

    def votes(self, past: np.ndarray, now: np.ndarray, demand: np.ndarray) -> np.ndarray:
        apart, count = (
            np.linalg.norm(past - now, axis=2),
            min(self.neighbours or self.scenarios, len(past)),
        )
        limit = np.sort(apart, 0)[count - 1]
        near, tied = apart < limit, apart == limit
        return (near + tied * (count - near.sum(0)) / tied.sum(0)).sum(1)


@dataclass(kw_only=True, eq=False)
class TreeLeaves(Prescriptive):
    """A model votes for the days in today's leaf (equation 3.12), of CART or a random forest.

    The text grows optimal regression trees, which are proprietary.
    """

    trees: PositiveCount = 1
    leaf_days: PositiveCount = 2

    known_as: ClassVar[Names] = {"tree": {}}

    def votes(self, past: np.ndarray, now: np.ndarray, demand: np.ndarray) -> np.ndarray:
        random = np.random.default_rng(0) if self.trees > 1 else None
        leaves = [same_leaf(past, now, demand, self.leaf_days, random) for _ in range(self.trees)]
        return np.sum(leaves, (0, 2), float)
