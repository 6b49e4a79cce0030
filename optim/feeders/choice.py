"""How travellers choose at given waits: by nested logit, which is plain logit at a nesting of 1."""

from typing import NamedTuple

import numpy as np

from fleetcast.domain.compiled import compiled
from fleetcast.optim.feeders.problem import FeederProblem, Options


class Choices(NamedTuple):
    riders: np.ndarray  # [option]
    cost: np.ndarray  # [pair] expected, of one trip: minus the logsum; inf with no way at all
    used: np.ndarray  # [service] boardings
    slope: np.ndarray  # [service] about how many of those a unit of money turns away
    driven: np.ndarray  # [service] riders' seconds in a region's vehicles
    load: np.ndarray  # [service] on a pattern's fullest stretch; a region's boardings


class Market:
    """One period's travellers."""

    def __init__(self, problem: FeederProblem, period: int):
        self.problem, self.trips = problem, np.ascontiguousarray(problem.trips[period], float)
        self._fixed = problem.fixed_cost - problem.constant

    def choices(self, waits: np.ndarray, factor: float) -> Choices:
        problem, tastes = self.problem, self.problem.tastes
        sums = np.zeros((4, len(waits)))
        found = Choices(np.empty(len(self._fixed)), np.empty(len(self.trips)), *sums)
        price = np.append(waits * problem.time_value, 0.0)
        logit = float(tastes.scale), float(tastes.nesting)
        given = self._fixed, problem.away, self.trips, price, float(factor), *logit
        aboard = np.zeros(len(problem.lines.pattern_of))
        _choose(problem.options, *given, problem.lines.pattern_of, aboard, np.empty((2, 3)), found)
        found.load[problem.patterns :] = found.used[problem.patterns :]
        return found


@compiled
def _choose(
    options: Options,
    fixed: np.ndarray,
    away: np.ndarray,
    trips: np.ndarray,
    price: np.ndarray,
    factor: float,
    scale: float,
    nesting: float,
    pattern_of: np.ndarray,
    aboard: np.ndarray,
    nests: np.ndarray,
    found: Choices,
) -> None:
    """`price` ends with a 0, which is that of service -1."""
    riders, uses = found.riders, options.uses
    for pair in range(len(trips)):
        start, end, least = options.first[pair], options.first[pair + 1], away[pair]
        for option in range(start, end):
            cost = fixed[option] + factor * options.fare[option]
            for leg in range(4):
                cost += price[uses[option, leg]]
            riders[option], least = cost, min(least, cost)
        for kind in range(3):
            nests[0, kind] = 0.0
        served = False
        for option in range(start, end):
            if riders[option] == np.inf:
                riders[option] = 0.0
            else:
                riders[option], served = np.exp((least - riders[option]) * scale / nesting), True
                nests[0, options.kind[option]] += riders[option]
        if not served:
            found.cost[pair] = away[pair]
            continue
        total = 1.0 if least == away[pair] else np.exp((least - away[pair]) * scale)
        for kind in range(3):
            nests[1, kind] = nests[0, kind] if nesting == 1 else nests[0, kind] ** nesting
            total += nests[1, kind]
        found.cost[pair] = least - np.log(total) / scale
        for option in range(start, end):
            if riders[option] == 0:
                continue
            within = riders[option] / nests[0, options.kind[option]]
            share = within * nests[1, options.kind[option]] / total
            riders[option] = flow = trips[pair] * share
            slope = flow * scale * ((1 - within) / nesting + within - share)
            for leg in range(2):
                pattern, region = uses[option, leg], uses[option, 2 + leg]
                if pattern >= 0:
                    found.used[pattern] += flow
                    found.slope[pattern] += slope
                    aboard[options.calls[option, leg, 0]] += flow
                    aboard[options.calls[option, leg, 1]] -= flow
                if region >= 0:
                    found.used[region] += flow
                    found.slope[region] += slope * (1 + (uses[option, 2] == uses[option, 3]))
                    found.driven[region] += flow * options.drives[option, leg]
    load = 0.0
    for call in range(len(aboard)):
        load += aboard[call]
        found.load[pattern_of[call]] = max(found.load[pattern_of[call]], load)
