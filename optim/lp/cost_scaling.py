"""The cheapest flow by cost scaling, compiled (Goldberg 1997; Király and Kovács 2012).

Its time grows about in step with the network, where that of the simplex grows with the square.
"""

import time
from typing import NamedTuple

import numpy as np

from fleetcast.domain.compiled import compiled

UNITS = 2.0**30  # in a flow of 1: whole numbers of them add up exactly
SHRINK = 12.0  # of the slack in reduced costs, at most, from one round to the next
TOLERANCE = 6e-4  # the last round's slack, as a share of a usual cost
PATH = 4  # the most arcs that flow is pushed along at once
RELABELS_AN_UPDATE = 4  # for each node, after which all prices are lowered at once


class Residual(NamedTuple):
    """Each arc and its reverse, by the node that they leave. Arrays are [arc]."""

    first: np.ndarray  # [node + 1] where its arcs begin
    head: np.ndarray
    reverse: np.ndarray
    cost: np.ndarray
    room: np.ndarray


class Nodes(NamedTuple):
    """Arrays are [node]. A reduced cost is the cost plus the tail's price, less the head's."""

    excess: np.ndarray
    price: np.ndarray
    current: np.ndarray  # no arc before this one has both room and a negative reduced cost


class ScaledFlow:
    """As `CheapestFlow`, but every solve starts afresh. The network must have no cycle."""

    def __init__(self, tail: np.ndarray, head: np.ndarray, upper: np.ndarray, nodes: int):
        tails, arcs = np.append(tail, head), len(tail)
        self._order = order = np.argsort(tails, kind="stable")
        place = np.empty(2 * arcs, np.int32)
        place[order] = np.arange(2 * arcs)
        self._first = np.searchsorted(tails[order], np.arange(nodes + 2))
        self._head = np.append(head, tail)[order].astype(np.int32)
        self._reverse = np.roll(place, arcs)[order]
        self._upper, self._backward = upper, place[arcs:]

    def solve(
        self, cost: np.ndarray, supply: np.ndarray, deadline: float = np.inf
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """The [arc] flows and [node] prices; None if there are none, or `perf_counter` ran out."""
        most = float(np.abs(supply).sum()) + 1
        units = min(UNITS, 2.0 ** np.floor(np.log2(2.0**62 / most / np.diff(self._first).max())))
        excess = np.round(supply * units).astype(np.int64)
        room = np.round(np.minimum(self._upper, most) * units).astype(np.int64)
        both = np.append(cost, -cost), np.append(room, 0 * room)
        graph = Residual(self._first, self._head, self._reverse, *(x[self._order] for x in both))
        count = len(excess) + 1
        nodes = Nodes(np.append(excess, -excess.sum()), np.zeros(count), self._first[:-1].copy())
        last = TOLERANCE * usual_cost(cost)
        dearest = max(float(np.abs(cost).max()), 2 * last)
        rounds = int(np.ceil(np.log(dearest / last) / np.log(SHRINK)))
        for slack in np.geomspace(dearest, last, rounds + 1)[1:]:
            scratch = np.zeros((6, count), np.int64), np.zeros(int(SHRINK) * count, np.int64)
            if time.perf_counter() > deadline or not _refine(graph, nodes, slack, *scratch):
                return None
        return graph.room[self._backward] / units, nodes.price[-1] - nodes.price[:-1]


def usual_cost(cost: np.ndarray) -> float:
    """The scale that a solution must be exact on, however large the rewards are."""
    paid = cost[cost > 0] if cost.max() > 0 else -cost[cost < 0]
    return float(np.median(paid)) if len(paid) else 1.0


@compiled
def _refine(
    graph: Residual, nodes: Nodes, slack: float, work: np.ndarray, bucket: np.ndarray
) -> bool:
    """Clear every excess, and leave no arc with room whose reduced cost is below minus `slack`."""
    (first, head, reverse, cost, room), (excess, price, current) = graph, nodes
    count, queue, path, listed = len(excess), work[0], work[1], work[5]
    for node in range(count):
        current[node] = first[node]
        for arc in range(first[node], first[node + 1]):
            if room[arc] > 0 and cost[arc] + price[node] - price[head[arc]] < 0:
                excess[node] -= room[arc]
                excess[head[arc]] += room[arc]
                room[reverse[arc]] += room[arc]
                room[arc] = 0
    front, queued, relabels = 0, 0, 0
    for node in range(count):
        queue[queued], listed[node] = node, excess[node] > 0
        queued += listed[node]
    while queued:
        start = queue[front]
        if excess[start] <= 0:
            front, queued, listed[start] = (front + 1) % count, queued - 1, 0
            continue
        if relabels > RELABELS_AN_UPDATE * count:
            relabels = 0
            if not _lower_prices(graph, nodes, slack, work[2], work[3], work[4], bucket):
                return False

        tip, length = start, 0
        while length < PATH and (tip == start or excess[tip] >= 0):
            found, least, own = -1, np.inf, price[tip]
            for arc in range(current[tip], first[tip + 1]):
                if room[arc] > 0:
                    reduced = cost[arc] + own - price[head[arc]]
                    if reduced < 0:
                        found = arc
                        break
                    least = min(least, reduced)
            if found >= 0:
                current[tip] = path[length] = found
                tip, length = head[found], length + 1
                continue
            for arc in range(first[tip], current[tip]):
                if room[arc] > 0:
                    least = min(least, cost[arc] + own - price[head[arc]])
            if length:  # the way back stays open
                back = reverse[path[length - 1]]
                least = min(least, cost[back] + own - price[head[back]])
            if least == np.inf:
                return False
            price[tip], current[tip], relabels = own - least - slack, first[tip], relabels + 1
            if length:
                tip, length = head[reverse[path[length - 1]]], length - 1

        node = start
        for step in range(length):
            arc = path[step]
            amount, onto = min(room[arc], excess[node]), head[arc]
            room[arc] -= amount
            room[reverse[arc]] += amount
            excess[node] -= amount
            excess[onto] += amount
            if excess[onto] > 0 and not listed[onto]:
                queue[(front + queued) % count], listed[onto] = onto, 1
                queued += 1
            node = onto
    return True


@compiled
def _lower_prices(
    graph: Residual,
    nodes: Nodes,
    slack: float,
    rank: np.ndarray,
    before: np.ndarray,
    after: np.ndarray,
    bucket: np.ndarray,
) -> bool:
    """Each by its way to a shortage, in steps of `slack`. False if some excess has no such way."""
    (first, head, reverse, cost, room), (excess, price, current) = graph, nodes
    far, waiting, level, beyond = len(bucket), 0, 0, False
    for each in range(far):
        bucket[each] = -1
    for node in range(len(excess)):
        rank[node] = far
        waiting += excess[node] > 0
        if excess[node] < 0:
            rank[node], before[node], after[node] = 0, -1, bucket[0]
            if bucket[0] >= 0:
                before[bucket[0]] = node
            bucket[0] = node
    while waiting and level < far:
        node = bucket[level]
        if node < 0:
            level += 1
            continue
        bucket[level] = after[node]
        if after[node] >= 0:
            before[after[node]] = -1
        waiting -= excess[node] > 0
        for arc in range(first[node], first[node + 1]):
            tail = head[arc]
            if rank[tail] <= level or room[reverse[arc]] == 0:
                continue
            steps = max((price[tail] - price[node] - cost[arc]) / slack + 1, 0.0)
            beyond |= level + steps >= far
            if level + steps < rank[tail]:
                if rank[tail] < far:
                    if before[tail] >= 0:
                        after[before[tail]] = after[tail]
                    else:
                        bucket[rank[tail]] = after[tail]
                    if after[tail] >= 0:
                        before[after[tail]] = before[tail]
                new = min(level + int(steps), far - 1)
                rank[tail], before[tail], after[tail] = new, -1, bucket[new]
                if bucket[new] >= 0:
                    before[bucket[new]] = tail
                bucket[new] = tail
    for node in range(len(excess)):
        price[node] -= slack * min(rank[node], level)
        current[node] = first[node]
    return beyond or not waiting
