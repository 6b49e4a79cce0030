"""`fleetcast routes`: shuttle routes and their buses for one hour."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from annotated_types import Ge, Le
from omegaconf import DictConfig
from tqdm import tqdm

from fleetcast.commands.cli.folder import Outputs
from fleetcast.commands.settings.config import build, checked
from fleetcast.datamodules.geography.area import Area
from fleetcast.datamodules.readers.zones import read_area
from fleetcast.domain.bounds import Count
from fleetcast.domain.clock import local
from fleetcast.domain.dataset import Dataset, Split
from fleetcast.domain.demand import DemandSeries
from fleetcast.domain.errors import InputError, listing
from fleetcast.domain.forecast import Forecast
from fleetcast.domain.geography import Zones
from fleetcast.domain.storage import write_json
from fleetcast.domain.studies import PlannedHour, RouteStudy
from fleetcast.domain.transit import RoutePlan
from fleetcast.models.scenarios.copula import GaussianCopula
from fleetcast.optim.routes.loops import Network, Speeds
from fleetcast.optim.routes.rules import plan_hour
from fleetcast.optim.routes.shuttles import Candidates, RouteProblem, Shuttles
from fleetcast.report.routes import route_sections
from fleetcast.report.sections import write_page
from fleetcast.workflows.data import reader_of, split_of
from fleetcast.workflows.live.record_checks import instant_of
from fleetcast.workflows.transit.pair_demand import (
    SolverLimits,
    draw,
    load_pairs,
    read_pair_forecast,
)
from fleetcast.workflows.transit.route_demand import (
    FileOutlook,
    FittedOutlook,
    among_busiest,
    busy_bins,
    fit_copula,
    pair_positions,
)

OUTPUTS = Outputs(("plan.json", "report.html"))
DEMO_ZONES = 6
MOST_STOPS = 200


@dataclass(frozen=True)
class Settings:
    stops: str | None
    busiest: Annotated[int, Ge(2)] | None
    must_serve: list[str] | str
    model: Literal["linear_quantile", "historical_percentiles"]
    forecast: str | None
    at: str | None
    samples: Annotated[int, Ge(1), Le(100_000)]
    seed: Count
    rule: Literal["best_mean", "most_frequent", "median", "q95"]
    test_hours: Count


def run(cfg: DictConfig, out: Path) -> None:
    settings = build(Settings, {key: cfg[key] for key in Settings.__annotations__}, "")
    limits = build(SolverLimits, cfg.solver, "solver")
    dataset = load_pairs(cfg.data)
    split, announced = split_of(dataset, cfg.data), dataset.notes
    busiest = settings.busiest or (DEMO_ZONES if dataset.synthetic else None)
    dataset = among_busiest(dataset, split, busiest)
    demand, zones = dataset.demand, dataset.pair_zones
    assert zones is not None
    stops = _stops(settings, zones, cfg.data)
    problem, notes = _problem(cfg, settings, dataset, split, stops, limits)
    outlook = _outlook(settings, dataset, split, cfg.data)
    planned, tested = _bins(settings, outlook, dataset, split)
    if planned < split.test_start and not settings.forecast:
        notes.append("The planned hour lies before the test part, so the forecaster has seen it.")

    forecasts = {position: outlook.at(position) for position in [planned, *tested]}
    copula = fit_copula(demand, split)
    hours = {
        position: _hour(problem, forecast, copula, demand, settings, limits)
        for position, forecast in tqdm(forecasts.items(), "Planning", leave=False, disable=None)
    }
    tests = tuple(hours[position] for position in tested)
    study = RouteStudy(
        zones, stops, demand.timezone, settings.rule, settings.samples, hours[planned], tests
    )

    notes = [*dataset.notes, *notes]
    sections = route_sections(study)
    write_json(out / "plan.json", _content(study) | {"notes": notes})
    write_page(out / "report.html", f"Shuttle routes for {dataset.name}", sections, notes)
    said = [note for note in notes if note not in announced]
    print(*said, *(line for section in sections for line in section.summary), sep="\n")


def _hour(
    problem: RouteProblem,
    forecast: Forecast,
    copula: GaussianCopula,
    demand: DemandSeries,
    settings: Settings,
    limits: SolverLimits,
) -> PlannedHour:
    time = int(forecast.issued_at[0])
    random = np.random.default_rng([settings.seed, abs(time)])
    samples = draw(forecast, copula, settings.samples, random)
    position = demand.bin_of(time)
    known = 0 <= position < len(demand) and demand.observed[position]
    truth = demand.counts[position].astype(float) if known else None
    riders = samples[:, 0].round(), _median_and_high(forecast, samples)
    return plan_hour(problem, time, *riders, truth, limits.time_limit, limits.gap)


def _stops(settings: Settings, zones: Zones, data: DictConfig) -> Zones:
    stops = read_area(settings.stops, None, reader_of(data)).zones if settings.stops else zones
    if stops is None or not 2 <= len(stops) <= MOST_STOPS:
        mend = "Give stops= as a table of stop, lon and lat, or keep fewer zones with busiest=."
        cause = f"routes need from 2 to {MOST_STOPS} stops with positions"
        raise InputError(cause, source=settings.stops, mend=mend)
    return stops


def _outlook(
    settings: Settings, dataset: Dataset, split: Split, data: DictConfig
) -> FittedOutlook | FileOutlook:
    if settings.forecast is None:
        history = checked(data.history, int, "data.history")
        return FittedOutlook(settings.model, dataset, split, history, settings.seed)
    demand = dataset.demand
    forecast = read_pair_forecast(settings.forecast, data, demand.interval, demand.timezone)
    return FileOutlook(forecast, settings.forecast, dataset, split)


def _bins(
    settings: Settings, outlook: FittedOutlook | FileOutlook, dataset: Dataset, split: Split
) -> tuple[int, list[int]]:
    """The bin to plan, and test bins spread evenly over the busier times of day."""
    demand, bins = dataset.demand, outlook.bins
    busy = busy_bins(demand, split)[bins]
    if settings.at is not None:
        planned = demand.bin_of(instant_of(settings.at, demand.timezone))
    elif len(bins):
        planned = int(bins[::-1][busy[::-1].argmax()])
    else:
        assert isinstance(outlook, FileOutlook)
        planned = demand.bin_of(outlook.forecast.issued_at[-1])
    bins = bins[busy >= min(1, busy.max(initial=0))]
    count = min(settings.test_hours, len(bins))
    # Steps of the golden ratio spread evenly, and do not keep falling on one time of day.
    order = np.argsort(np.arange(len(bins)) * (np.sqrt(5) - 1) / 2 % 1)
    return planned, np.sort(bins[order[:count]]).tolist()


def _problem(
    cfg: DictConfig,
    settings: Settings,
    dataset: Dataset,
    split: Split,
    stops: Zones,
    limits: SolverLimits,
) -> tuple[RouteProblem, list[str]]:
    shuttles, speeds = (
        build(Shuttles, cfg.shuttles, "shuttles"),
        build(Speeds, cfg.speeds, "speeds"),
    )
    candidates = build(Candidates, cfg.candidates, "candidates")
    demand, zones = dataset.demand, dataset.pair_zones
    assert zones is not None
    origin, destination = pair_positions(demand.zones, zones)
    network = Network.between(zones, stops, origin, destination, speeds)
    required = _required(settings.must_serve, stops)
    loops = candidates.loops(network, shuttles, demand.counts[: split.test_start].mean(0), required)
    problem = RouteProblem.of(
        network, loops, shuttles, demand.interval, required, limits.time_limit
    )
    size = f"loops of up to {min(candidates.max_stops, len(stops))} of the {len(stops)} stops"
    return problem, [
        f"All {len(loops):,} {size} are candidates."
        if candidates.complete(network)
        else f"{len(loops):,} promising {size} were generated (candidates.most={candidates.most}); "
        "gaps and hindsight are among those.",
        f"Assumed: walking at {speeds.walk_kmh:g} km/h on a street grid; buses of "
        f"{shuttles.capacity:g} places at {speeds.bus_kmh:g} km/h over {speeds.detour:g} times the "
        f"straight line, with {speeds.dwell:g} s at a stop.",
    ]


def _required(names: list[str] | str, stops: Zones) -> list[int]:
    if names == "all":
        return list(range(len(stops)))
    area = Area(stops.ids, stops)
    positions = {
        name: area.position(name) for name in ([names] if isinstance(names, str) else names)
    }
    if unknown := [name for name, position in positions.items() if position < 0]:
        mend = f"The stops are {listing(stops.ids, 12)}."
        raise InputError(f"must_serve names {listing(unknown)}, which is no stop", mend=mend)
    return sorted(set(positions.values()))


def _median_and_high(forecast: Forecast, samples: np.ndarray) -> np.ndarray:
    if forecast.quantiles is None:
        return np.quantile(samples[:, 0], [0.5, 0.95], axis=0)
    return forecast.quantiles[0, 0][:, [2, 4]].T.astype(float).clip(0)


def _content(study: RouteStudy) -> dict[str, Any]:
    def plan_of(plan: RoutePlan) -> dict[str, Any]:
        routes = [
            {
                "stops": [study.stops.ids[stop] for stop in route.stops],
                "names": [study.stops.names[stop] for stop in route.stops],
                "buses": route.buses,
                "loop_s": route.loop_s,
                "headway_s": route.loop_s / route.buses,
            }
            for route in plan.routes
        ]
        return {"routes": routes, "gap": plan.gap, "timed_out": plan.timed_out}

    def hour_of(hour: PlannedHour) -> dict[str, Any]:
        plans = {
            rule: plan_of(plan)
            | {
                "expected_saving_s": hour.expected[rule],
                "saving_s": (hour.realised or {}).get(rule),
            }
            for rule, plan in hour.plans.items()
        }
        plans["most_frequent"]["share"] = hour.share
        if hour.hindsight:
            plans["hindsight"] = plan_of(hour.hindsight) | {"saving_s": hour.hindsight.saving_s}
        return {"time": local(hour.time, study.timezone).isoformat(), "plans": plans}

    planned = hour_of(study.hour)
    test = {"scores": study.scores(), "hours": [hour_of(hour) for hour in study.tests]}
    chosen = {"rule": study.rule, "samples": study.samples} | planned["plans"][study.rule]
    return chosen | planned | {"test": test}
