"""The routes that buses may run, and what they and ad hoc rides cost."""

from itertools import pairwise

import numpy as np

from fleetcast.domain.errors import InputError, listing
from fleetcast.domain.geography import EARTH_RADIUS_KM, Zones, straight_km
from fleetcast.optim.flexbus.candidates import candidate_routes, neighbours, shortest
from fleetcast.optim.flexbus.problem import BusProblem, Route
from fleetcast.workflows.flexbus.demand import Demand
from fleetcast.workflows.flexbus.ground import Ground
from fleetcast.workflows.flexbus.settings import FlexbusSettings

LEAST_KM = 0.05  # of a link, where two centres share a junction


def links_on(ground: Ground, bus_km: float) -> np.ndarray:
    """[from, to] what a bus costs between neighbours, and inf between others."""
    near = neighbours(straight_km(ground.zones.lon, ground.zones.lat))
    return np.where(near, bus_km * ground.km.clip(LEAST_KM), np.inf)


def problem_of(
    demand: Demand, links: np.ndarray, ground: Ground | None, settings: FlexbusSettings
) -> BusProblem:
    costs, least, ids = settings.costs, shortest(links), demand.zones.ids
    if np.isinf(least).any():
        origin, goal = np.argwhere(np.isinf(least))[0]
        raise InputError(f"no links lead from zone {ids[origin]} to {ids[goal]}", mend="Add one.")
    ad_hoc = costs.ad_hoc_share * least
    if costs.ad_hoc_km is not None:
        if ground is None:
            raise InputError("costs.ad_hoc_km needs the zones' positions", mend="Give data.zones.")
        ad_hoc = costs.ad_hoc_km * ground.km
    if settings.routes is None:
        routes = candidate_routes(links, demand.volumes.ends, settings.stretch)
    else:
        routes = _listed(settings.routes, demand)
    step = np.where(np.isfinite(links), links, least)
    cost = costs.bus + np.array([sum(step[leg] for leg in pairwise(route)) for route in routes])
    fleet = np.inf if settings.fleet is None else settings.fleet
    limits = settings.seats, 60 * settings.detour_minutes, fleet
    return BusProblem(tuple(routes), cost, costs.ad_hoc_ride + ad_hoc, *limits)


def diagram(zones: Zones, links: np.ndarray) -> Zones:
    """Zones without positions, laid out by classical scaling of the costs between them."""
    least = shortest(links)
    squared = ((least + least.T) / least.max()) ** 2
    centring = np.eye(len(zones)) - 1 / len(zones)
    sizes, axes = np.linalg.eigh(-centring @ squared @ centring / 2)
    north, east = np.degrees(axes[:, -2:] * np.sqrt(sizes[-2:].clip(0)) / EARTH_RADIUS_KM).T
    return Zones(zones.ids, zones.names, east, north)


def _listed(named: list[list[str]], demand: Demand) -> list[Route]:
    routes = []
    for names in named:
        route = demand.among_kept(np.array([demand.area.position(name) for name in names], int))
        if (route < 0).any():
            cause = f"routes= names {names[route.argmin()]}, which is no zone of the plan"
            raise InputError(cause, mend=f"The zones are {listing(demand.zones.ids, 12)}.")
        if len(set(route)) < max(len(route), 2):
            raise InputError(f"the route {names} must pass two zones or more, each once")
        routes.append(tuple(route.tolist()))
    if not routes:
        raise InputError("routes= is empty", mend="List some, as in [[A,B,C],[C,B,A]].")
    return list(dict.fromkeys(routes))
