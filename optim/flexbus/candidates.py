"""Which sequences of zones a bus may run."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from scipy.sparse.csgraph import csgraph_from_dense, shortest_path

from fleetcast.domain.errors import InputError
from fleetcast.optim.flexbus.problem import Route

MOST_ROUTES = 2000
ROUNDING = 1e-9


def neighbours(km: np.ndarray) -> np.ndarray:
    """[zone, zone] whether no third centre is in the circle that has these two as its diameter."""
    squared = km**2
    around = (squared[:, None, :] + squared[None, :, :]).min(2)
    return (squared <= around * (1 + ROUNDING)) & ~np.eye(len(km), dtype=bool)


def shortest(links: np.ndarray) -> np.ndarray:
    """[from, to] over `links`, which are inf where there is none."""
    return shortest_path(csgraph_from_dense(links, null_value=np.inf))


def candidate_routes(links: np.ndarray, pairs: np.ndarray, stretch: float) -> list[Route]:
    """For each of [pair, 2], its shortest way, or all that are at most `stretch` times as long."""
    least = shortest(links)

    def ways(route: Route, goal: int, left: float) -> Iterator[Route]:
        if route[-1] == goal:
            yield route
            return
        for zone in np.flatnonzero(links[route[-1]] + least[:, goal] <= left).tolist():
            if zone not in route:
                yield from ways((*route, zone), goal, left - links[route[-1], zone])

    found: list[Route] = []
    for origin, goal in np.unique(pairs, axis=0).tolist():
        every = ways((origin,), goal, least[origin, goal] * (stretch + ROUNDING))
        found += islice(every, 1 if stretch == 1 else MOST_ROUTES + 1)
        if len(found) > MOST_ROUTES:
            mend = "Lower stretch, keep fewer zones with busiest=, or list the routes in routes=."
            raise InputError(f"there are more than {MOST_ROUTES:,} candidate routes", mend=mend)
    return found
