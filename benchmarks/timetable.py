"""Timetables for the morning peak: Bengaluru's purple line towards Whitefield, and Caltrain."""

import json
import tempfile
import time
from pathlib import Path

import numpy as np
from hydra import compose, initialize_config_module

from benchmarks.harness import SHARED, fleetcast, print_table
from fleetcast.commands.settings.data import load_dataset
from fleetcast.datamodules.readers.table import Reader
from fleetcast.domain.errors import SolverError
from fleetcast.optim.lp.solver import Solver
from fleetcast.optim.timetable.boardings import MINUTE, add_boardings, rider_choices
from fleetcast.optim.timetable.cost import nobody_carried
from fleetcast.optim.timetable.problem import TimetableProblem, add_departures, even_headways
from fleetcast.workflows.transit.line_demand import History, PastDays
from fleetcast.workflows.transit.line_supply import (
    LineSource,
    ServiceSettings,
    operation_of,
    window_of,
)

TRANSIT = SHARED / "data" / "transit"
EXPRESS = "CLGA,KGIT,MYRD,VJN,KGWA,VDSA..IDN,JTPM,KRAM,KDNH,VDHP,SSHP,ITPL,WHTM"
PURPLE = [
    *("data=files", f"data.od={TRANSIT}/bengaluru_od.parquet", "data.interval=1h"),
    *("data.timezone=Asia/Kolkata", "stamped=exit", "start=07:30", "end=09:30"),
    "spread=even",
    *(f"line.stops={TRANSIT}/bengaluru_stations.csv", "line.routes=purple", "line.direction=1"),
    *("line.speed_kmh=45", "line.stop_time=50", "service.rail=true", "service.max_patterns=2"),
    f"line.patterns={{short:[MYRD..GDCP],express:[{EXPRESS}]}}",
]
SIX_CARS = ["vehicles=[{name:six_cars,seats:290,capacity:1600}]", "service.budget=18"]
SHORT_LIMIT = 60
FORMS = ("nominal", "robust", "stochastic")
CASES = {
    **{("Two sizes, budget 20", form): [] for form in FORMS},
    ("Two sizes, budget 20, along the curve", "nominal"): ["spread=curve"],
    **{("18 six-car trains", form): SIX_CARS for form in FORMS},
    ("Two sizes, budget 16", "nominal"): ["service.budget=16", f"solver.time_limit={SHORT_LIMIT}"],
    ("Two sizes, budget 20, crowding", "nominal"): [
        "weights.crowding=100",
        f"solver.time_limit={SHORT_LIMIT}",
    ],
}


def main() -> None:
    solves, tests = [], []
    for (case, form), words in CASES.items():
        with tempfile.TemporaryDirectory() as out:
            seconds = fleetcast("timetable", *PURPLE, *words, f"form={form}", f"out={out}")
            plan = json.loads(Path(out, "plan.json").read_text())
        solver = plan["solver"]
        timing = f"{solver['gap']:.2%}", f"{solver['seconds']:.0f}", f"{seconds:.0f}"
        solves.append((case, form, *timing, _against_even(plan["planning"])))
        if form == "nominal":
            tests.append((case, "even headways", *_scores(plan["test"]["even_headways"]), ""))
        tests.append((case, form, *_scores(plan["test"]["plan"]), _against_even(plan["test"])))
    print_table(("Fleet", "Form", "Gap", "Search, s", "Command, s", "Cost against even"), solves)
    scores = ("Wait, s", "Ride, s", "Standing, s", "Left behind", "Never carried")
    print_table(("Fleet", "Timetable", *scores, "Cost against even"), tests)
    print_table(("First case as one program on HiGHS: variables", "Seconds", "Gap"), [_whole()])
    supply = ("Departures", "Vehicle-hours", "Peak vehicles")
    print_table(("Caltrain", *supply, *scores, "Cost against the feed"), _caltrain())


def _caltrain() -> list[tuple[str, ...]]:
    """Northbound, with made-up riders."""
    with tempfile.TemporaryDirectory() as out:
        fleetcast("timetable", f"line.gtfs={TRANSIT}/caltrain-2017-07-24.zip", f"out={out}")
        plan = json.loads(Path(out, "plan.json").read_text())
    test = plan["test"]
    return [
        (
            name,
            *(f"{figure:.4g}" for figure in supply.values()),
            *_scores(test[name]),
            f"{test[name]['cost_s'] / test['feed']['cost_s'] - 1:+.1%}",
        )
        for name, supply in plan["supply"].items()
    ]


def _scores(scores: dict[str, float]) -> list[str]:
    keys = ("mean_wait_s", "mean_ride_s", "mean_standing_s", "left_behind", "unserved")
    return [f"{scores[key]:,.0f}" for key in keys]


def _against_even(scores: dict[str, dict[str, float]]) -> str:
    return f"{scores['plan']['cost_s'] / scores['even_headways']['cost_s'] - 1:+.2%}"


def _whole() -> tuple[str, str, str]:
    """The peer: every segment's capacity and no tangents, started from even headways."""
    with initialize_config_module("fleetcast.conf", version_base="1.3"):
        cfg = compose("timetable", PURPLE)
    window = window_of(cfg.start, cfg.end, cfg.step)
    schedule = LineSource(**cfg.line).read(window, None, range(5), Reader())
    history = History(load_dataset(cfg.data), schedule.line, window, at_exit=True, flat=True)
    riders = PastDays(history, history.split(range(5), None)[0]).mean
    vehicles, service, _ = operation_of(ServiceSettings(**cfg.service), None, schedule, window)
    problem = TimetableProblem(schedule.line, riders, vehicles, service)

    began, program = time.perf_counter(), nobody_carried(problem)
    vehicles = problem.vehicles_on_runs(add_departures(program, problem))
    everywhere = np.ones((1, len(schedule.line.stops) - 1), dtype=bool)
    choices = rider_choices(problem, problem.runs)
    boardings = add_boardings(program, problem, choices, problem.runs, vehicles, everywhere)
    saving = riders.end + problem.weights.unserved - boardings.finish
    program.minimise(boardings.riders * (-saving / MINUTE))
    solver = Solver(program, SHORT_LIMIT, cfg.solver.gap)
    try:
        start = problem.choice(even_headways(problem, on_steps=True)[0])
        gap = f"{solver.solve(start={'departs': start}).gap:.2%}"
    except SolverError:
        gap = "no solution"
    return f"{solver.form.variables.size:,}", f"{time.perf_counter() - began:.0f}", gap
