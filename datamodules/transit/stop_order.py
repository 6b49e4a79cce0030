"""One running order for trips that call at different stations, or at the same ones differently."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

import numpy as np
from scipy.spatial import KDTree

Run = tuple[str, ...]  # the stations at which a trip calls
Visit = tuple[str, int]  # a station, and which of its places on the line
Calls = tuple[Visit, ...]

APART = "no stop is shared with the rest of the line"
AGAINST = "the stops are passed the other way"
OUT_OF_ORDER = "the stops are passed in another order, away from the planned hours"


class StopOrder:
    """Fits runs into one line, the earlier ones first.

    A station that a `needed` run passes out of turn gets a second place. Other such runs are
    `left_out`, with the reason.
    """

    def __init__(self, runs: Sequence[Run], needed: Collection[Run]):
        self.calls: dict[Run, Calls] = {}
        self.left_out: dict[Run, str] = {}
        self.out_of_turn: dict[Run, list[str]] = {}
        self._before: dict[Visit, set[Visit]] = {}
        self._places: Counter[str] = Counter()
        waiting = list(runs)
        while run := next((run for run in waiting if self._touches(run)), None):
            waiting.remove(run)
            self._fit(run, run in needed)
        self.left_out |= dict.fromkeys(waiting, APART)

    def _touches(self, run: Run) -> bool:
        return not self._places or any(station in self._places for station in run)

    def _fit(self, run: Run, needed: bool) -> None:
        calls = tuple((name, run[:place].count(name)) for place, name in enumerate(run))
        try:
            TopologicalSorter(self._with(calls)).prepare()
        except CycleError:
            calls = self._aligned(run)
            kept = Counter(name for name, place in calls if place < self._places[name])
            moved = list(((Counter(run) & self._places) - kept).elements())
            if moved and (2 * len(moved) >= len(run) or not needed):
                self.left_out[run] = AGAINST if 2 * len(moved) >= len(run) else OUT_OF_ORDER
                return
            if moved:
                self.out_of_turn[run] = moved
        self.calls[run], self._before = calls, self._with(calls)
        self._places = Counter(name for name, _ in self._before)

    def _with(self, calls: Calls) -> dict[Visit, set[Visit]]:
        graph = {calls[0]: set[Visit]()} | self._before
        return graph | {after: graph.get(after, set()) | {one} for one, after in pairwise(calls)}

    def _aligned(self, run: Run) -> Calls:
        """As many calls as can keep the line's order take its places, and the rest new ones."""
        ordered = TopologicalSorter({visit: sorted(some) for visit, some in self._before.items()})
        order = list(ordered.static_order())
        ranks = defaultdict[str, list[int]](list)
        for rank, (name, _) in enumerate(order):
            ranks[name].append(rank)
        chains: list[list[tuple[int, int]]] = [[]]  # each the longest that ends at a (call, rank)
        for call, name in enumerate(run):
            chains += [
                [*max((c for c in chains if not c or c[-1][1] < rank), key=len), (call, rank)]
                for rank in ranks[name]
            ]
        longest = max(chains, key=len)
        matched, places, calls = dict(longest), self._places.copy(), []
        for call, name in enumerate(run):
            calls.append(order[matched[call]] if call in matched else (name, places[name]))
            places[name] += call not in matched
        return tuple(calls)


def directions_of(
    runs: Sequence[Run], known: Mapping[Run, int], places: Mapping[str, np.ndarray]
) -> dict[Run, int]:
    """0 or 1 for each run, by the run that it most clearly follows or opposes.

    If none is `known`, the first has direction 0.
    """
    ways = dict(known) or {runs[0]: 0}
    for run in sorted(dict.fromkeys(runs), key=len, reverse=True):
        if run not in ways:
            scores = {other: _likeness(run, other, places) for other in ways}
            other = max(scores, key=lambda other: abs(scores[other]))
            ways[run] = ways[other] if scores[other] >= 0 else 1 - ways[other]
    return ways


def _likeness(run: Run, other: Run, places: Mapping[str, np.ndarray]) -> int:
    """Above 0 if they go the same way: by shared stations, and by each station's nearest.

    The latter tells the ways apart where each side of the street has its own stops.
    """
    shared = [other.index(name) for name in dict.fromkeys(run) if name in other]
    scale = np.array([np.cos(np.radians(places[run[0]][1])), 1])
    own, others = (np.array([places[name] for name in one]) * scale for one in (run, other))
    return _rising(np.array(shared)) + _rising(np.ravel(KDTree(others).query(own)[1]))


def _rising(positions: np.ndarray) -> int:
    """The pairs of positions that rise, less those that fall."""
    return int(np.triu(np.sign(positions - positions[:, None])).sum())
