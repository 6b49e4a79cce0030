"""`python routing_peer.py PROBLEM.npz SOLVER SECONDS` prints routes, in the peers' own environment.

The arrays are those of a `RideInstance`. Both solvers count in whole numbers, so times are scaled
and rounded to the safe side. Building the model is not counted in the seconds.
"""

import json
import sys
from types import SimpleNamespace

import numpy as np

# Moves of OR-Tools that part a pickup from its drop-off, or rebuild whole routes.
UNHELPFUL = (
    *("two_opt", "or_opt", "lin_kernighan", "relocate", "exchange", "relocate_expensive_chain"),
    *("global_cheapest_insertion_path_lns", "local_cheapest_insertion_path_lns"),
    "relocate_path_global_cheapest_insertion_insert_unperformed",
)


def scaled(path: str, scale: int) -> SimpleNamespace:
    data = SimpleNamespace(**np.load(path))
    exact = scale * np.linalg.norm(data.points[:, None] - data.points, axis=2)
    data.distance, data.time = exact.round().astype(int), np.ceil(exact).astype(int)
    for name in ("earliest", "latest", "dwell", "longest_ride", "longest_run"):
        setattr(data, name, (scale * getattr(data, name).clip(max=1e6)).round().astype(int))
    data.vehicles, data.seats = int(data.vehicles), int(data.seats)
    return data


def ortools(path: str, seconds: float) -> list[list[int]]:
    """With windows narrowed by the ride limit, and without the arcs that no schedule can use."""
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2
    from ortools.util.optional_boolean_pb2 import BOOL_FALSE, BOOL_TRUE

    scale = 10_000
    data = scaled(path, scale)
    places, fleet, ride = len(data.points), data.vehicles, int(data.longest_ride)
    on = np.arange(0, places - 2, 2)
    step, earliest, latest = data.time + data.dwell[:, None], data.earliest, data.latest
    earliest[on] = np.maximum(earliest[on], earliest[on + 1] - ride - data.dwell[on])
    latest[on + 1] = np.minimum(latest[on + 1], latest[on] + ride + data.dwell[on])
    earliest[on + 1] = np.maximum(earliest[on + 1], earliest[on] + step[on, on + 1])
    latest[on] = np.minimum(latest[on], latest[on + 1] - step[on, on + 1])

    nodes = pywrapcp.RoutingIndexManager(places, fleet, [places - 2] * fleet, [places - 1] * fleet)
    model, index = pywrapcp.RoutingModel(nodes), nodes.NodeToIndex
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(data.distance.tolist()))
    load = model.RegisterUnaryTransitVector([*np.outer(data.party, [1, -1]).ravel().tolist(), 0, 0])
    model.AddDimension(load, 0, data.seats, True, "seats")
    day = int(latest.max())
    model.AddDimension(model.RegisterTransitMatrix(step.tolist()), day, day, False, "time")
    clock, solver = model.GetDimensionOrDie("time"), model.solver()
    for vehicle in range(fleet):
        clock.CumulVar(model.Start(vehicle)).SetRange(int(earliest[-2]), int(latest[-2]))
        clock.CumulVar(model.End(vehicle)).SetRange(int(earliest[-1]), int(latest[-1]))
        clock.SetSpanUpperBoundForVehicle(int(data.longest_run), vehicle)
    for place in range(places - 2):
        clock.CumulVar(index(place)).SetRange(int(earliest[place]), int(latest[place]))
        missed = np.flatnonzero(earliest[place] + step[place, :-2] > latest[:-2]).tolist()
        model.NextVar(index(place)).RemoveValues([index(to) for to in missed if to != place])
        model.AddDisjunction([index(place)], 1000 * scale)  # or a first plan may never be found
    for place in on.tolist():
        pickup, dropoff = index(place), index(place + 1)
        model.AddPickupAndDelivery(pickup, dropoff)
        solver.Add(model.VehicleVar(pickup) == model.VehicleVar(dropoff))
        boards, alights = clock.CumulVar(pickup), clock.CumulVar(dropoff)
        solver.Add(boards <= alights)
        most = int(data.dwell[place]) + ride
        solver.Add(alights <= boards + most)
        # The same limit again, for the filters of the local search.
        clock.SetPickupToDeliveryLimitFunctionForPair(lambda *_, most=most: most, place // 2)

    search = pywrapcp.DefaultRoutingSearchParameters()
    first, later = (
        routing_enums_pb2.FirstSolutionStrategy,
        routing_enums_pb2.LocalSearchMetaheuristic,
    )
    search.first_solution_strategy = first.LOCAL_CHEAPEST_INSERTION
    search.local_search_metaheuristic = later.GUIDED_LOCAL_SEARCH
    search.local_search_operators.use_local_cheapest_insertion_close_nodes_lns = BOOL_TRUE
    for name in UNHELPFUL:
        setattr(search.local_search_operators, f"use_{name}", BOOL_FALSE)
    search.time_limit.FromMilliseconds(round(1000 * seconds))
    found, routes = model.SolveWithParameters(search), [[] for _ in range(fleet)]
    for vehicle, route in enumerate(routes if found else []):
        at = model.Start(vehicle)
        while not model.IsEnd(at := found.Value(model.NextVar(at))):
            route.append(nodes.IndexToNode(at))
    return routes


def pyvrp(path: str, seconds: float) -> list[list[int]]:
    """It has no limit on a ride. A fixed cost stands for "the fewest vehicles first"."""
    import pyvrp
    from pyvrp.stop import MaxRuntime

    scale, fixed = 1000, 100_000
    data = scaled(path, scale)
    places = len(data.points)
    windows = np.column_stack([data.earliest, data.latest, data.dwell]).tolist()
    model = pyvrp.Model()
    located = [model.add_location(x, y) for x, y in data.points.tolist()]
    depot = model.add_depot(located[-1], *windows[-1][:2])
    model.add_vehicle_type(
        data.vehicles, data.seats * scale, depot, depot, fixed * scale, *windows[-1][:2]
    )
    for on in range(0, places - 2, 2):
        amount = int(data.party[on // 2]) * scale
        model.add_shipment(*located[on : on + 2], *windows[on], *windows[on + 1], amount)
    for at, to in np.ndindex(places, places):
        model.add_edge(located[at], located[to], int(data.distance[at, to]), int(data.time[at, to]))
    found = pyvrp.solve(model.data(), MaxRuntime(seconds), collect_stats=False, display=False)
    routes = [
        [2 * stop.idx + stop.is_delivery() for stop in route if stop.is_shipment()]
        for route in (found.best.routes() if found.is_feasible() else [])
    ]
    return routes + [[]] * (data.vehicles - len(routes))


if __name__ == "__main__":
    solver = {"ortools": ortools, "pyvrp": pyvrp}[sys.argv[2]]
    print(json.dumps(solver(sys.argv[1], float(sys.argv[3]))))
