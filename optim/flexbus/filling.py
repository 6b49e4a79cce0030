"""Phase 2: a day's requests go on the planned buses or by ad hoc rides, at the least cost.

The search is depth first. Its first descent fills greedily, so it can stop at any time after.
"""

from typing import NamedTuple

import numpy as np

from fleetcast.domain.compiled import compiled
from fleetcast.optim.flexbus.problem import AD_HOC, BusProblem, Requests

SHARED_WAY = 24  # two stops in a zone each save the lesser of their detours over this (eq. 42)
ROUNDING = 1e-9
UNDECIDED = -2


class _Asked(NamedTuple):
    ends: np.ndarray
    party: np.ndarray
    detour: np.ndarray
    price: np.ndarray
    saving: np.ndarray  # [stop, stop], or empty for eq. 42


class _Buses(NamedTuple):
    place: np.ndarray  # [bus, zone]
    twin: np.ndarray  # [bus] whether the one before runs the same route
    first_offer: np.ndarray  # [origin * zones + destination] where its buses start in `offers`
    offers: np.ndarray
    seats: int
    limit: float


class _Loads(NamedTuple):
    """By bus and place in its route."""

    aboard: np.ndarray  # on leaving
    spent: np.ndarray  # the detour
    latest: np.ndarray  # the stop that was added last, 2 * request + end, or -1
    earlier: np.ndarray  # [stop] the one that was added there before it
    added: np.ndarray  # [stop] what it added to the detour
    riders: np.ndarray  # [bus] requests


class Filler:
    """Fills any plan's buses with the same requests.

    `saving[stop, stop]` replaces eq. 42. Stop 2r is the pickup of request r, and 2r + 1 its end.
    """

    def __init__(self, problem: BusProblem, requests: Requests, saving: np.ndarray | None = None):
        self.problem, self.requests = problem, requests
        self.price = problem.ad_hoc[tuple(requests.ends.T)].astype(float)
        use = requests.detour.sum(1) / problem.detour_limit + requests.party / problem.seats
        self._order = np.lexsort((-self.price / use, requests.day))
        self._first = np.searchsorted(requests.day[self._order], np.arange(requests.days + 1))
        stops = np.c_[2 * self._order, 2 * self._order + 1].ravel()
        saving = np.zeros((0, 0)) if saving is None else saving[np.ix_(stops, stops)]
        ranked = requests.take(self._order)
        whole = ranked.ends.astype(np.int64), ranked.party.astype(np.int64)
        self._asked = _Asked(*whole, ranked.detour.astype(float), self.price[self._order], saving)
        self._serves = problem.serves(np.argwhere(np.ones_like(problem.ad_hoc))).T
        self._cheap_first = np.argsort(problem.cost, kind="stable")

    def routes_of(self, plan: np.ndarray) -> np.ndarray:
        """[bus] its route. Cheap routes come first, as they are of use to fewer requests."""
        return np.repeat(self._cheap_first, plan[self._cheap_first])

    def ad_hoc_cost(self, plan: np.ndarray, steps: int, days: int) -> np.ndarray:
        """[day] of the first so many."""
        return self._filled(plan, steps, days)[1]

    def assign(self, plan: np.ndarray, steps: int) -> tuple[np.ndarray, np.ndarray]:
        """[request] its bus or AD_HOC, and [day] whether no assignment is cheaper."""
        ranked, _, proved = self._filled(plan, steps, self.requests.days)
        return ranked[np.argsort(self._order)], proved

    def _filled(self, plan: np.ndarray, steps: int, days: int) -> tuple[np.ndarray, ...]:
        problem, route = self.problem, self.routes_of(plan)
        pair, offers = np.nonzero(self._serves[:, route])
        first_offer = np.searchsorted(pair, np.arange(len(self._serves) + 1))
        twin, limits = np.diff(route, prepend=-1) == 0, (problem.seats, float(problem.detour_limit))
        buses = _Buses(problem.place[route], twin, first_offer, offers.copy(), *limits)
        shape, size = buses.place.shape, len(self.requests)
        by_place = np.zeros(shape, np.int64), np.zeros(shape), np.full(shape, -1)
        by_stop = np.empty(2 * size, np.int64), np.empty(2 * size)
        loads = _Loads(*by_place, *by_stop, np.zeros(len(route), np.int64))
        best, cost, proved = np.empty(size, np.int64), np.zeros(days), np.ones(days, bool)
        scratch = np.full(size, UNDECIDED), np.zeros(size, np.int64)
        _fill_days(self._asked, buses, loads, self._first, steps, *scratch, best, cost, proved)
        return best, cost, proved


@compiled
def _fill_days(
    asked: _Asked,
    buses: _Buses,
    loads: _Loads,
    first: np.ndarray,
    steps: int,
    bus_of: np.ndarray,
    tried: np.ndarray,
    best: np.ndarray,
    cost: np.ndarray,
    proved: np.ndarray,
) -> None:
    """After its first descent a day's search takes at most `steps` more."""
    # Locals and inner functions: handing on tuples of arrays would take most of the time.
    ends, party, detour, price, saving = asked
    place_of, twin, first_offer, offers, seats, limit = buses
    aboard, spent, latest, earlier, addition, riders = loads
    zones = place_of.shape[1]

    def board(request: int, bus: int) -> bool:
        """Put the request on the bus, if it fits and no like bus has been tried for it."""
        if twin[bus] and riders[bus] == 0 and riders[bus - 1] == 0:
            return False
        on, off = place_of[bus, ends[request, 0]], place_of[bus, ends[request, 1]]
        for leg in range(on, off):
            if aboard[bus, leg] + party[request] > seats:
                return False
        for end in range(2):
            stop, place, own = 2 * request + end, off if end else on, detour[request, end]
            added, other = own, latest[bus, place]
            while other >= 0:
                if len(saving):
                    added -= 2 * saving[stop, other]
                else:
                    added -= 2 * min(own, detour[other >> 1, other & 1]) / SHARED_WAY
                other = earlier[other]
            addition[stop] = max(added, 0.0)
            if spent[bus, place] + addition[stop] > limit + ROUNDING:
                return False
        for end in range(2):
            stop, place = 2 * request + end, off if end else on
            spent[bus, place] += addition[stop]
            earlier[stop], latest[bus, place] = latest[bus, place], stop
        for leg in range(on, off):
            aboard[bus, leg] += party[request]
        riders[bus] += 1
        return True

    def alight(request: int, bus: int) -> None:
        """Undo the bus's last `board`."""
        on, off = place_of[bus, ends[request, 0]], place_of[bus, ends[request, 1]]
        for end in range(2):
            stop, place = 2 * request + end, off if end else on
            spent[bus, place] -= addition[stop]
            latest[bus, place] = earlier[stop]
        for leg in range(on, off):
            aboard[bus, leg] -= party[request]
        riders[bus] -= 1

    for day in range(len(cost)):
        start, end = first[day], first[day + 1]
        request, refused, least, left = start, 0.0, np.inf, steps + end - start
        while request >= start:
            if request == end:
                least = refused
                for each in range(start, end):
                    best[each] = bus_of[each]
                request -= 1
                continue
            before, bus_of[request] = bus_of[request], UNDECIDED
            if before >= 0:
                alight(request, before)
            elif before == AD_HOC:
                refused -= price[request]
            else:
                tried[request] = 0
            if before != AD_HOC and refused < least - ROUNDING:
                left -= 1
                proved[day] &= left >= 0
                pair = ends[request, 0] * zones + ends[request, 1]
                offer, last = first_offer[pair] + tried[request], first_offer[pair + 1]
                while left >= 0 and offer < last and bus_of[request] < 0:
                    if board(request, offers[offer]):
                        bus_of[request] = offers[offer]
                    offer += 1
                    tried[request] += 1
                worthwhile = refused + price[request] < least - ROUNDING
                if left >= 0 and bus_of[request] < 0 and worthwhile:
                    bus_of[request] = AD_HOC
                    refused += price[request]
            request += -1 if bus_of[request] == UNDECIDED else 1
        cost[day] = least
