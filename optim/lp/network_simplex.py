"""The network simplex method, compiled (Ahuja, Magnanti and Orlin, Network Flows, chapter 11)."""

from typing import NamedTuple

import numpy as np

from fleetcast.domain.compiled import compiled

TOLERANCE = 1e-13  # of a reduced cost, as a share of the dearest path
PIVOTS_AN_ARC = 50  # beyond them, rounding has made it cycle


class Network(NamedTuple):
    """Every array is [arc]. `side` is 1 for an empty arc, -1 for a full one, and 0 in the tree."""

    tail: np.ndarray
    head: np.ndarray
    cost: np.ndarray
    upper: np.ndarray
    flow: np.ndarray
    side: np.ndarray


class Tree(NamedTuple):
    """The basis. Every array is [node], and -1 stands for none."""

    parent: np.ndarray
    arc: np.ndarray  # to the parent
    depth: np.ndarray
    child: np.ndarray  # the first
    before: np.ndarray  # among its siblings
    after: np.ndarray
    potential: np.ndarray


class CheapestFlow:
    """One network under changing costs and supplies. Each solve starts from the last one's tree.

    A further node, the root, takes up the balance, and every node has a dear arc to or from it.
    """

    def __init__(self, tail: np.ndarray, head: np.ndarray, upper: np.ndarray, nodes: int):
        self._arcs, self._nodes, every = len(tail), nodes, np.arange(nodes)
        self._network = Network(
            tail=np.append(tail, every).astype(np.uint32),  # unsigned, Numba indexes faster
            head=np.append(head, every).astype(np.uint32),
            cost=np.zeros(len(tail) + nodes),
            upper=np.append(upper, np.full(nodes, np.inf)),
            flow=np.zeros(len(tail) + nodes),
            side=np.ones(len(tail) + nodes),
        )
        self._tree = Tree(*np.full((6, nodes + 1), -1), np.zeros(nodes + 1))  # type: ignore[call-arg]
        self._tree.arc[:nodes], self._tree.depth[nodes] = self._arcs + every, 0

    def solve(self, cost: np.ndarray, supply: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
        """The [arc] flows and [node] prices, or None if no optimum was found.

        What leaves a node, less what enters it, is its `supply`.
        """
        network, tree, arcs, nodes = self._network, self._tree, self._arcs, self._nodes
        dear = (np.abs(cost).max() + 1) * (nodes + 1)
        network.cost[:arcs], network.cost[arcs:] = cost, dear
        network.flow[:] = np.where(network.side < 0, network.upper, 0)
        excess = np.append(supply, 0) - np.bincount(network.tail, network.flow, nodes + 1)
        excess += np.bincount(network.head, network.flow, nodes + 1)
        tree.child[:] = -1
        _mend(network, tree, arcs, excess, np.argsort(tree.depth[:nodes], kind="stable"))
        ended = _pivot(network, tree, arcs, int(np.sqrt(arcs)) + 1, TOLERANCE * dear)
        if not ended or network.flow[arcs:].max() > 1e-9 * (1 + np.abs(supply).max()):
            return None
        return network.flow[:arcs].copy(), tree.potential[:nodes].copy()


@compiled
def _mend(network: Network, tree: Tree, arcs: int, excess: np.ndarray, order: np.ndarray) -> None:
    """Pass each `excess` up the tree. A node whose arc cannot take it hangs from the root."""
    tail, head, cost, upper, flow, side = network
    parent, up, depth, child, before, after, potential = tree
    root = len(order)
    for position in range(root - 1, -1, -1):
        node = order[position]
        if up[node] < arcs:
            link = up[node]
            sign = 1.0 if tail[link] == node else -1.0
            wanted = sign * excess[node]
            flow[link] = min(max(wanted, 0.0), upper[link])
            excess[node] -= sign * flow[link]
            excess[parent[node]] += sign * flow[link]
            if (0 <= wanted < upper[link]) if sign > 0 else (0 < wanted <= upper[link]):
                continue
            side[link] = -1.0 if wanted > 0 else 1.0
        link = arcs + node
        tail[link], head[link] = (node, root) if excess[node] >= 0 else (root, node)
        parent[node], up[node], flow[link] = root, link, abs(excess[node])
    for node in order:
        above, link = parent[node], up[node]
        before[node], after[node] = -1, child[above]
        if child[above] >= 0:
            before[child[above]] = node
        child[above], depth[node] = node, depth[above] + 1
        potential[node] = potential[above] + (cost[link] if tail[link] == node else -cost[link])


@compiled
def _pivot(network: Network, tree: Tree, arcs: int, block: int, tolerance: float) -> bool:
    """Until none of the first `arcs` lowers the cost. They are searched a `block` at a time."""
    tail, head, cost, upper, flow, side = network
    parent, up, depth, potential = tree.parent, tree.arc, tree.depth, tree.potential
    arc = 0
    for _ in range(PIVOTS_AN_ARC * arcs):
        entering, best, seen = -1, -tolerance, 0
        while seen < arcs and entering < 0:
            for _ in range(block):
                at = np.uint64(arc)
                gain = side[at] * (cost[at] - potential[tail[at]] + potential[head[at]])
                if gain < best:
                    entering, best = arc, gain
                arc = arc + 1 if arc + 1 < arcs else 0
            seen += block
        if entering < 0:
            return True

        # Flow goes down the tree to `start`, over the arc, and up from `end`. Of the arcs that
        # block it, the last on that way leaves, which rules out cycling.
        start, end = tail[entering] + 0, head[entering] + 0  # which makes them signed
        if side[entering] < 0:
            start, end = end, start
        down, rise, most, cut, cut_below = start, end, upper[entering], -1, start
        while down != rise:
            if depth[down] > depth[rise]:
                link = up[down]
                room = flow[link] if tail[link] == down else upper[link] - flow[link]
                if room < most:
                    most, cut, cut_below = room, down, start
                down = parent[down]
            else:
                link = up[rise]
                room = upper[link] - flow[link] if tail[link] == rise else flow[link]
                if room <= most:
                    most, cut, cut_below = room, rise, end
                rise = parent[rise]
        if most == np.inf:
            return False
        flow[entering] += side[entering] * most
        for node, change in ((start, -most), (end, most)):
            while node != down:
                flow[up[node]] += change if tail[up[node]] == node else -change
                node = parent[node]
        if cut < 0:
            side[entering] = -side[entering]
            continue
        leaving = up[cut]
        full = (tail[leaving] == cut) == (cut_below == end)
        flow[leaving], side[leaving] = upper[leaving] if full else 0.0, -1.0 if full else 1.0
        side[entering] = 0.0
        _rehang(network, tree, cut_below, start + end - cut_below, entering, cut)
    return False


@compiled
def _rehang(network: Network, tree: Tree, top: int, onto: int, by: int, cut: int) -> None:
    """Hang the branch under `cut` from its node `top`, `onto` another node and `by` that arc."""
    parent, up, depth, child, before, after, potential = tree
    node = top
    while onto != cut:
        above, link = parent[node], up[node]
        if before[node] >= 0:
            after[before[node]] = after[node]
        else:
            child[above] = after[node]
        if after[node] >= 0:
            before[after[node]] = before[node]
        before[node], after[node] = -1, child[onto]
        if child[onto] >= 0:
            before[child[onto]] = node
        parent[node], up[node], child[onto] = onto, by, node
        node, onto, by = above, node, link
    node = top
    while True:
        above, price = parent[node], network.cost[up[node]]
        depth[node] = depth[above] + 1
        potential[node] = potential[above] + (price if network.tail[up[node]] == node else -price)
        if child[node] >= 0:
            node = child[node]
            continue
        while node != top and after[node] < 0:
            node = parent[node]
        if node == top:
            return
        node = after[node]
