"""Ruling out options before the solver sees them, by Lagrangian relaxation.

Put a price on each pair's riders, and an option's profit no longer depends on the other options.
The best plan at those prices bounds all plans. The best one that holds a given option bounds all
plans that hold it, and if that is below a known plan's saving, the option can go.
"""

import time
from dataclasses import dataclass

import numpy as np

from fleetcast.optim.routes.shuttles import Options, Shuttles

ROUNDS = 60


@dataclass(frozen=True)
class Shortlist:
    """Any plan that is better than `plan` holds only these options."""

    options: np.ndarray  # [kept] positions
    bounds: np.ndarray  # [kept] no plan that holds the option saves more
    plan: tuple[int, ...]
    saving: float  # that `plan` reaches at least


def screen(
    options: Options,
    shuttles: Shuttles,
    demand: np.ndarray,
    known: Shortlist,
    priced: np.ndarray,
    gap: float,
    deadline: float,
) -> Shortlist:
    """Shorten a list for the mean saving over `demand` [scenario, pair].

    Bounds come from `priced`: that demand, or more cheaply its mean, which never saves less.
    """
    kept, bounds, plan, saving = known.options, known.bounds, known.plan, known.saving
    prices = np.tile(options.gain[list(plan)].max(0, initial=0), (len(priced), 1))
    tried, pace, lowest = {plan}, 1.0, np.inf
    for _ in range(ROUNDS):
        if not len(kept):
            break
        margin = options.gain[kept, None] - prices  # [option, scenario, pair]
        taken = fill(margin, priced, options.capacity[kept, None])
        profit = (taken * margin).sum(2).mean(1)
        buses, paid = options.buses[kept], (prices * priced).sum(1).mean()
        chosen, rest = _most_profitable(profit, buses, shuttles)
        bound = paid + profit[chosen].sum()
        unsold = (priced - taken[chosen].sum(0)) / priced.clip(1e-9)

        proposal = _one_per_loop(options, kept[chosen])
        if proposal not in tried and options.calls[list(proposal)].any(0).all():
            tried.add(proposal)
            saving, plan = max((saving, plan), (greedy_saving(options, proposal, demand), proposal))
        bounds = np.minimum(bounds, np.minimum(paid + profit + rest[shuttles.fleet - buses], bound))
        hopeful = bounds >= saving * (1 - 1e-9)
        kept, bounds = kept[hopeful], bounds[hopeful]

        length = (priced * unsold**2).sum(1).mean()
        if bound <= saving * (1 + gap) or length < 1e-12 or time.monotonic() > deadline:
            break
        pace, lowest = pace * (1 if bound < lowest else 0.85), min(bound, lowest)
        prices = (prices - pace * (bound - saving) / length * unsold).clip(0)
    return Shortlist(kept, bounds, plan, saving)


def fill(gain: np.ndarray, demand: np.ndarray, room: np.ndarray) -> np.ndarray:
    """The riders [..., pair] whom `room` [...] takes, those who gain most first."""
    taken = np.where(gain > 0, demand, 0.0)
    room = np.broadcast_to(room, taken.shape[:-1])
    full = taken.sum(-1) > room
    if full.any():
        order = np.argsort(-np.broadcast_to(gain, taken.shape)[full], axis=1, kind="stable")
        wanted = np.take_along_axis(taken[full], order, 1)
        left = room[full, None] - np.cumsum(wanted, 1) + wanted
        fitted = np.empty_like(wanted)
        np.put_along_axis(fitted, order, left.clip(0, wanted), 1)
        taken[full] = fitted
    return taken


def greedy_saving(options: Options, plan: tuple[int, ...], demand: np.ndarray) -> float:
    """The mean saving if riders try their best route first. It is exact if none is full."""
    gain, waiting = options.gain[list(plan)], demand.copy()
    room = np.repeat(options.capacity[list(plan), None], len(demand), 1)
    saving = 0.0
    for preferred in np.argsort(-gain, axis=0, kind="stable"):
        for route, route_gain in enumerate(gain):
            taken = fill(route_gain * (preferred == route), waiting, room[route])
            waiting -= taken
            room[route] -= taken.sum(1)
            saving += (taken @ route_gain).mean()
    return float(saving)


def _most_profitable(
    profit: np.ndarray, buses: np.ndarray, shuttles: Shuttles
) -> tuple[list[int], np.ndarray]:
    """The best options within the limits, and by buses left the most that further routes add.

    A loop may come twice with different numbers of buses, which only loosens the bound.
    """
    fleet, routes = shuttles.fleet, shuttles.routes
    most = np.zeros((routes + 1, fleet + 1))  # [routes, buses] at most
    plans: dict[tuple[int, int], list[int]] = {}
    order = np.argsort(-profit, kind="stable")
    for size in range(1, fleet + 1):
        for option in order[buses[order] == size][: min(routes, fleet // size)]:
            with_it = most[:-1, :-size] + profit[option]
            better = np.argwhere(with_it > most[1:, size:]).tolist()
            plans |= {(r + 1, b + size): [*plans.get((r, b), []), option] for r, b in better}
            most[1:, size:] = np.maximum(most[1:, size:], with_it)
    return plans.get((routes, fleet), []), most[-2]


def _one_per_loop(options: Options, chosen: np.ndarray) -> tuple[int, ...]:
    """Of a loop that comes twice, keep the option with more buses."""
    return tuple({options.loop[option]: int(option) for option in np.sort(chosen)}.values())
