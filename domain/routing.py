"""Least-cost paths between many nodes of a road graph, for costs that change.

This is a customisable contraction hierarchy (Dibbelt, Strasser and Wagner). Nodes are ranked once,
and arcs are added so that every best path climbs in rank and then descends. New costs take two
passes over the arcs, and one descending sweep then serves a whole block of origins.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from fleetcast.domain.compiled import compiled

BLOCK = 64  # origins in a sweep
THREADS = 2
LEAST_COST = 1e-9  # of a link, so that no path runs in a circle for free

Arcs = tuple[np.ndarray, np.ndarray, np.ndarray]  # each node's first arc; higher ends; costs


class Router:
    """Paths on one graph. Each call takes the `cost` of every link; inf says that none leads."""

    def __init__(self, nodes: int, source: np.ndarray, target: np.ndarray):
        self._rank = _ranks(nodes, source, target)
        self._tail, self._head = self._rank[source], self._rank[target]
        low, high = np.sort([self._tail, self._head], axis=0)
        self._through = np.flatnonzero(low < high)  # all links but self-loops
        keys = (low * nodes + high)[self._through]
        self._first, self._higher = _with_shortcuts(np.unique(keys), nodes)
        lower = np.repeat(np.arange(nodes), np.diff(self._first))
        self._arc = np.searchsorted(lower * nodes + self._higher, keys)
        self._entering = self._through[np.argsort(self._head[self._through], kind="stable")]
        self._first_entering = np.searchsorted(self._head[self._entering], np.arange(nodes + 1))

    def table(self, cost: np.ndarray, nodes: np.ndarray, dtype: type = np.float64) -> np.ndarray:
        """[from, to] least costs between these nodes, laid out to be read by destination."""
        by_destination: np.ndarray = np.empty((len(nodes), len(nodes)), dtype)
        up, down = self._arcs(cost.clip(LEAST_COST))
        ranks, wanted = self._rank[nodes], np.zeros(len(self._rank), bool)
        wanted[ranks] = True
        _add_those_above(self._first, self._higher, wanted)
        falling = np.flatnonzero(wanted)[::-1].copy()

        def fill(thread: int) -> None:
            costs = np.empty((len(wanted), BLOCK))
            for begin in range(thread * BLOCK, len(nodes), THREADS * BLOCK):
                origins = ranks[begin : begin + BLOCK]
                _sweep(self._first, self._higher, up, down, origins, falling, costs)
                by_destination[:, begin : begin + BLOCK] = costs.take(ranks, 0)[:, : len(origins)]

        with ThreadPoolExecutor(THREADS) as threads:
            list(threads.map(fill, range(THREADS)))
        return by_destination.T

    def paths(
        self, cost: np.ndarray, origin: np.ndarray, destination: np.ndarray
    ) -> sparse.csr_array:
        """[trip, link] ones. A row's links stand in the order of the path, from its end back."""
        cost, order = cost.clip(LEAST_COST), np.argsort(origin, kind="stable")
        ends = [self._rank[end] for end in (np.unique(origin), origin[order], destination[order])]
        links = self._first_entering, self._entering, self._tail, cost
        first, used = _walk_back(self._first, self._higher, *self._arcs(cost), *links, *ends)
        found = sparse.csr_array((np.ones(len(used)), used, first), (len(origin), len(cost)))
        return found[np.argsort(order)]

    def _arcs(self, cost: np.ndarray) -> tuple[Arcs, Arcs]:
        """The arcs that best paths need, upwards and downwards."""
        both = np.full((2, len(self._higher)), np.inf)
        descends = (self._tail > self._head)[self._through].astype(int)
        np.minimum.at(both, (descends, self._arc), cost[self._through])
        _through_lower(self._first, self._higher, *both)
        best = both.copy()
        _through_higher(self._first, self._higher, *best)
        needed = np.isfinite(both) & (both <= best * (1 + 1e-12))
        up, down = (
            (np.append(0, kept.cumsum())[self._first], self._higher[kept], costs[kept])
            for kept, costs in zip(needed, both, strict=True)
        )
        return up, down


def _ranks(nodes: int, source: np.ndarray, target: np.ndarray) -> np.ndarray:
    """A minimum-degree order, as for factoring a sparse matrix: it needs few added arcs."""
    ends = source.astype(np.int32), target.astype(np.int32)
    links = sparse.csc_array((np.ones(len(source)), ends), (nodes, nodes))
    links = links + links.T
    dominant = sparse.diags_array(links.sum(0) + 1) - links
    factors = splu(dominant.tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
    return factors.perm_c.astype(np.int64)


def _with_shortcuts(keys: np.ndarray, nodes: int) -> tuple[np.ndarray, np.ndarray]:
    """Each node's higher neighbours, once the lowest of them has inherited the others."""
    higher: list[set[int]] = [set() for _ in range(nodes)]
    for key in keys.tolist():
        higher[key // nodes].add(key % nodes)
    rows = []
    for node in range(nodes):
        own, higher[node] = sorted(higher[node]), set()
        if own:
            higher[own[0]].update(own[1:])
        rows.append(np.array(own, np.int64))
    return np.cumsum([0, *map(len, rows)]), np.concatenate(rows)


@compiled
def _through_lower(first: np.ndarray, higher: np.ndarray, up: np.ndarray, down: np.ndarray) -> None:
    for node in range(len(first) - 1):
        for near in range(first[node], first[node + 1]):
            top = first[higher[near]]
            for far in range(near + 1, first[node + 1]):
                while higher[top] != higher[far]:
                    top += 1
                up[top] = min(up[top], down[near] + up[far])
                down[top] = min(down[top], down[far] + up[near])


@compiled
def _through_higher(
    first: np.ndarray, higher: np.ndarray, up: np.ndarray, down: np.ndarray
) -> None:
    for node in range(len(first) - 2, -1, -1):
        for near in range(first[node], first[node + 1]):
            top = first[higher[near]]
            for far in range(near + 1, first[node + 1]):
                while higher[top] != higher[far]:
                    top += 1
                up[near] = min(up[near], up[far] + down[top])
                up[far] = min(up[far], up[near] + up[top])
                down[near] = min(down[near], up[top] + down[far])
                down[far] = min(down[far], down[top] + down[near])


@compiled
def _sweep(
    first: np.ndarray,
    higher: np.ndarray,
    up: Arcs,
    down: Arcs,
    origins: np.ndarray,
    wanted: np.ndarray,
    cost: np.ndarray,
) -> None:
    """Fill `cost[node, origin]` for the `wanted` nodes, which come in falling rank."""
    cost.fill(np.inf)
    for column in range(len(origins)):
        node = origins[column]
        cost[node, column] = 0
        while first[node] < first[node + 1]:
            for arc in range(up[0][node], up[0][node + 1]):
                above = up[1][arc]
                cost[above, column] = min(cost[above, column], cost[node, column] + up[2][arc])
            node = higher[first[node]]
    for node in wanted:
        own = cost[node]
        for arc in range(down[0][node], down[0][node + 1]):
            theirs, last = cost[down[1][arc]], down[2][arc]
            for column in range(len(own)):
                own[column] = min(own[column], theirs[column] + last)


@compiled
def _add_those_above(first: np.ndarray, higher: np.ndarray, wanted: np.ndarray) -> None:
    for node in range(len(wanted)):
        if wanted[node] and first[node] < first[node + 1]:
            wanted[higher[first[node]]] = True


@compiled
def _walk_back(
    first: np.ndarray,
    higher: np.ndarray,
    up: Arcs,
    down: Arcs,
    first_entering: np.ndarray,
    entering: np.ndarray,
    tail: np.ndarray,
    link_cost: np.ndarray,
    origins: np.ndarray,
    origin: np.ndarray,
    destination: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The links of trips that are grouped by their `origins`, and where each trip's begin."""
    nodes, trip = len(first) - 1, 0
    wanted, cost = np.arange(nodes - 1, -1, -1), np.empty((nodes, BLOCK))
    begins, used = np.zeros(len(origin) + 1, np.int64), [np.int32(0) for _ in range(0)]
    for begin in range(0, len(origins), BLOCK):
        block = origins[begin : begin + BLOCK]
        _sweep(first, higher, up, down, block, wanted, cost)
        for column, start in enumerate(block):
            while trip < len(origin) and origin[trip] == start:
                node = destination[trip]
                while node != start and cost[node, column] < np.inf:
                    least, taken = np.inf, 0
                    for link in entering[first_entering[node] : first_entering[node + 1]]:
                        total = cost[tail[link], column] + link_cost[link]
                        if total < least:
                            least = total
                            taken = link
                    used.append(np.int32(taken))
                    node = tail[taken]
                trip += 1
                begins[trip] = len(used)
    return begins, np.array(used)
