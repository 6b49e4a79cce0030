"""Dial-a-ride beside OR-Tools on Cordeau's problems and PyVRP on Li and Lim's, and on a real day.

ROUTING_PYTHON names the interpreter of an environment that has `ortools` and `pyvrp` 0.14 or later.
OR-Tools cannot share a process with highspy. Every plan is checked by code of the tests.
"""

import json
import os
import time
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl
from sklearn.metrics.pairwise import haversine_distances

from benchmarks.harness import OUTPUTS, SHARED, measured, peer_output, print_table
from fleetcast.datamodules.readers.ride_instances import read_instance
from fleetcast.domain.ride_instance import RideInstance
from fleetcast.optim.rides.instances import instance_problem
from fleetcast.optim.rides.problem import RideProblem, Routes
from fleetcast.optim.rides.search import solve
from fleetcast.optim.rides.stops import Pairs
from tests.support.ride_checks import checked_totals

ROUTING = SHARED / "data" / "routing"
TOLD = "PyVRP, told the fleet"  # a cost for each vehicle seldom leads it to the fewest
PEERS = {"OR-Tools": "ortools", "PyVRP": "pyvrp", TOLD: "pyvrp"}
SAME = 0.01  # the published distances are rounded

# Chattanooga's settings are those of the data's source, in minutes. Speeds and the limit on a ride
# are the command's defaults.
DEPOT, SEATS, WINDOW, DWELL, LONGEST_RUN = (-85.2696, 35.0571), 9, 30, 5, 600
SPEED_KMH, DETOUR, RIDE_FACTOR, RIDE_EXTRA = 30, 1.3, 1.5, 20
VEHICLES = 40  # on offer for a day's bookings, at any hour


class Outcome(NamedTuple):
    refused: int
    vehicles: int
    distance: float
    seconds: float


def peer_routes(peer: str, instance: RideInstance, seconds: float) -> Routes:
    return peer_output("routing_peer.py", asdict(instance), PEERS[peer], seconds)


def solvers(*peers: str) -> list[str]:
    if os.environ.get("ROUTING_PYTHON"):
        return ["fleetcast", *peers]
    print(f"ROUTING_PYTHON is not set, so {peers[0]} is left out.\n")
    return ["fleetcast"]


def outcomes(
    path: Path, names: Sequence[str], seconds: float, fewest: int = 0
) -> Iterator[Outcome]:
    """Of each solver in turn. `fewest` is the best known number of vehicles."""
    instance = read_instance(path)
    problem = instance_problem(instance)
    solve(problem, 0.0)  # compiles
    for name in names:
        began = time.perf_counter()
        asked = replace(instance, vehicles=fewest) if name == TOLD else instance
        routes = peer_routes(name, asked, seconds) if name in PEERS else solve(problem, seconds)
        took = time.perf_counter() - began
        served, used, distance = checked_totals(instance_problem(asked), routes)
        yield Outcome(len(problem.riders) - served, used, distance, took)


def known(path: Path, only: Sequence[str]) -> list[tuple]:
    return [row for row in pl.read_csv(path).rows() if not only or row[0] in only]


def gap(distance: float, best: float) -> float:
    return 0.0 if abs(distance - best) <= SAME else distance / best - 1


def mean_and_worst(gaps: Sequence[float]) -> list[str]:
    return [f"{np.mean(gaps):.2%}", f"{max(gaps):.2%}"] if gaps else ["", ""]


def cordeau(seconds: float = 30, only: Sequence[str] = ()) -> None:
    """Gaps are those of the plans that serve every rider."""
    names, optima = solvers("OR-Tools"), known(ROUTING / "cordeau" / "optima.csv", only)
    results: list[list[Outcome]] = []

    def rows() -> Iterator[list[object]]:
        for instance, best in optima:
            results.append(list(outcomes(ROUTING / "cordeau" / f"{instance}.txt", names, seconds)))
            cells = [instance, f"{best:.2f}"]
            for each in results[-1]:
                off = (
                    f"{each.refused} refused" if each.refused else f"{gap(each.distance, best):.2%}"
                )
                cells += [f"{each.distance:.2f}", off]
            yield cells

    print_table(["Instance", "Optimum", *(x for name in names for x in (name, "Gap"))], rows())
    summary = []
    for name, own in zip(names, zip(*results, strict=True), strict=True):
        gaps = [
            gap(x.distance, best) for x, (_, best) in zip(own, optima, strict=True) if not x.refused
        ]
        counts = f"{len(gaps)} of {len(own)}", sum(each <= 0 for each in gaps)
        summary.append(
            [name, *counts, *mean_and_worst(gaps), f"{np.mean([x.seconds for x in own]):.1f}"]
        )
    print_table(
        [f"In {seconds:g} s", "All served", "Optimal", "Mean gap", "Worst", "Mean s"], summary
    )


def li_lim(seconds: float = 5, only: Sequence[str] = ()) -> None:
    """Gaps are those of the plans that serve all with the best known number of vehicles."""
    names, bests = solvers("PyVRP", TOLD), known(ROUTING / "li_lim" / "best_known.csv", only)
    results: list[list[Outcome]] = []

    def rows() -> Iterator[list[object]]:
        for instance, vehicles, best in bests:
            results.append(
                list(outcomes(ROUTING / "li_lim" / f"{instance}.txt", names, seconds, vehicles))
            )
            cells = [
                f"{x.refused} refused" if x.refused else f"{x.vehicles}, {x.distance:.2f}"
                for x in results[-1]
            ]
            yield [instance, f"{vehicles}, {best:.2f}", *cells]

    print_table(["Instance", "Best known vehicles, distance", *names], rows())
    summary = []
    for name, own in zip(names, zip(*results, strict=True), strict=True):
        whole = [(x, *best[1:]) for x, best in zip(own, bests, strict=True) if not x.refused]
        gaps = [gap(x.distance, best) for x, vehicles, best in whole if x.vehicles == vehicles]
        extra = sum(x.vehicles - vehicles for x, vehicles, _ in whole)
        counts = f"{len(whole)} of {len(own)}", extra, len(gaps), sum(each <= 0 for each in gaps)
        summary.append([name, *counts, *mean_and_worst(gaps)])
    header = ["All served", "Extra vehicles", "Fewest vehicles", "Best known", "Mean gap", "Worst"]
    print_table([f"In {seconds:g} s", *header], summary)


def busiest_bookings(times: int) -> pl.DataFrame:
    """So many times the busiest day's bookings: its own, and those of the next busiest days."""
    table = pl.read_csv(SHARED / "data" / "chattanooga" / "paratransit_requests.csv")
    table = table.with_columns(size=pl.len().over("day"))
    table = table.sort("size", "day", descending=[True, False], maintain_order=True)
    return table.head(times * table["size"][0]).drop("day", "size").with_row_index("id")


def paratransit_problem(bookings: pl.DataFrame, vehicles: int) -> RideProblem:
    """What the command was asked, in minutes, with leeway for its rounding to whole seconds."""
    ends = bookings.select("from_lon", "from_lat", "to_lon", "to_lat").to_numpy().reshape(-1, 2)
    places, node = np.unique(np.vstack([ends, DEPOT]), axis=0, return_inverse=True)
    km = DETOUR * 6371 * haversine_distances(np.radians(places[:, ::-1]))
    minutes, trips = 60 * km / SPEED_KMH, node[:-1].reshape(-1, 2)
    wanted = bookings["minute"].to_numpy()[:, None]
    windows = wanted + np.array([-WINDOW / 2, -np.inf]), wanted + np.array([WINDOW / 2, np.inf])
    longest = RIDE_FACTOR * minutes[*trips.T] + RIDE_EXTRA + 3 / 60
    fleet = Pairs.of([[node[-1]] * 2] * vehicles, SEATS, longest=LONGEST_RUN)
    return RideProblem(
        (minutes - 1 / 60).clip(0), km, fleet, Pairs.of(trips, 1, *windows, DWELL, longest)
    )


def planned_day(times: int, seconds: float) -> list[object]:
    bookings, folder = busiest_bookings(times), OUTPUTS / f"chattanooga_{times}"
    folder.mkdir(parents=True, exist_ok=True)
    clock = pl.format(
        "{}:{}", pl.col("minute") // 60, (pl.col("minute") % 60).cast(str).str.zfill(2)
    )
    bookings.with_columns(pickup_time=clock).drop("minute").write_csv(folder / "bookings.csv")
    fleet = {"id": range(times * VEHICLES), "depot_lon": DEPOT[0], "depot_lat": DEPOT[1]}
    pl.DataFrame(fleet | {"seats": SEATS}).write_csv(folder / "vehicles.csv")
    took, memory = measured(
        "dialaride",
        *(f"{name}={folder}/{name}.csv" for name in ("bookings", "vehicles")),
        *(f"rides.window_minutes={WINDOW}", f"rides.dwell_minutes={DWELL}"),
        *(f"fleet.longest_run_minutes={LONGEST_RUN}", f"solver.time_limit={seconds}"),
        f"out={folder}/plan",
    )
    plan = json.loads((folder / "plan" / "plan.json").read_text())
    routes = [
        [2 * int(stop["booking"]) + (stop["kind"] == "dropoff") for stop in run["stops"]]
        for run in plan["routes"]
    ]
    served, used, km = checked_totals(paratransit_problem(bookings, len(routes)), routes)
    assert np.isclose(km, plan["distance"], rtol=1e-3), (km, plan["distance"])
    plain = plan["plain_insertion"]
    return [
        f"{len(bookings):,}",
        f"{served:,} ({plain['served']:,})",
        f"{used} ({plain['vehicles']})",
        f"{km:,.0f} ({plain['distance']:,.0f})",
        f"{took:.0f}",
        f"{memory:.2f}",
    ]


def chattanooga(seconds: float = 50) -> None:
    """The search gets `seconds`, so that the whole command fits into a minute."""
    solve(paratransit_problem(busiest_bookings(1), VEHICLES), 0.0)  # compiles
    header = ["Bookings", "Served (plain insertion)", "Vehicles", "km", "Command, s", "Peak GB"]
    print_table(header, [planned_day(times, seconds) for times in (1, 10)])


def main() -> None:
    cordeau()
    li_lim()
    chattanooga()
