"""`routes`: shuttle routes and their buses for one hour."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Literal, Unpack

import numpy as np
from annotated_types import Ge, Le
from tqdm import tqdm

from fleetcast.datamodules.geography.area import Area
from fleetcast.datamodules.readers.frames import as_polars, is_given
from fleetcast.datamodules.readers.zones import read_area
from fleetcast.datamodules.sources.files import One
from fleetcast.domain.bounds import Count, NonNegative, Positive
from fleetcast.domain.checks import build
from fleetcast.domain.clock import DAY, Instant, instant_of
from fleetcast.domain.dataset import Dataset, Split
from fleetcast.domain.demand import DemandSeries
from fleetcast.domain.errors import InputError, listing
from fleetcast.domain.forecast import Forecast
from fleetcast.domain.geography import Zones
from fleetcast.domain.studies import PlannedHour, RouteStudy
from fleetcast.models.scenarios.copula import GaussianCopula
from fleetcast.optim.routes.loops import Speeds, StopNetwork
from fleetcast.optim.routes.rules import plan_hour
from fleetcast.optim.routes.shuttles import Candidates, RouteProblem, Shuttles
from fleetcast.workflows.data import Data, load_data, require_data
from fleetcast.workflows.keys import RouteKeys
from fleetcast.workflows.reported import watched
from fleetcast.workflows.transit.pair_demand import draw, pair_forecast, require_pairs
from fleetcast.workflows.transit.route_demand import (
    FittedForecasts,
    GivenForecasts,
    among_busiest,
    busy_bins,
    fit_copula,
    pair_positions,
)
from fleetcast.workflows.transit.route_result import RoutesResult
from fleetcast.workflows.transit.stop_times import StopTimes

DEMO_ZONES = 6
MOST_STOPS = 200


@dataclass(frozen=True)
class RouteLimits:
    time_limit: Positive = 30.0
    gap: NonNegative = 0.0001


@dataclass(frozen=True)
class RouteSettings:
    busiest: Annotated[int, Ge(2)] | None = None
    stops: One = None
    must_serve: list[str] | str = field(default_factory=list)
    model: Literal["linear_quantile", "historical_percentiles"] = "linear_quantile"
    forecast: One | Forecast = None
    at: Instant | None = None
    samples: Annotated[int, Ge(1), Le(100_000)] = 100
    seed: Count = 0
    rule: Literal["best_mean", "most_frequent", "median", "q95"] = "best_mean"
    test_hours: Count = 6
    shuttles: Shuttles = field(default_factory=Shuttles)
    speeds: Speeds = field(default_factory=Speeds)
    candidates: Candidates = field(default_factory=Candidates)
    solver: RouteLimits = field(default_factory=RouteLimits)


def routes(data: Data | None = None, **keys: Unpack[RouteKeys]) -> RoutesResult:
    """Plan loops and their buses for one bin. It takes the keys of the command, groups as dicts.

    The command reads its data with `series="pairs", interval="1h", history=24, horizon=1`.
    Without `data`, they are the demo city's.
    """
    settings = build(RouteSettings, as_polars(keys), "")
    if data is None:
        data = load_data(series="pairs", interval="1h", history=24, horizon=1)
    return planned_routes(data, settings)


def planned_routes(data: Data, settings: RouteSettings) -> RoutesResult:
    require_data(data)
    require_pairs(data.settings)
    split, busiest = (
        data.split,
        settings.busiest or (DEMO_ZONES if data.dataset.synthetic else None),
    )
    dataset = among_busiest(data.dataset, split, busiest)
    demand, zones = dataset.demand, dataset.pair_zones
    assert zones is not None
    stops = _stops(settings, zones, data)
    problem_at, notes = _problems(settings, dataset, split, stops)

    forecaster = _forecaster(settings, dataset, data)
    planned, tested = _bins(settings, forecaster, dataset, split)
    if planned < split.test_start and settings.forecast is None:
        notes.append("The planned hour lies before the test part, so the forecaster has seen it.")
    forecasts = {position: forecaster.at(position) for position in [planned, *tested]}
    copula = fit_copula(demand, split)
    shown = tqdm(forecasts.items(), "Planning", leave=False, disable=not watched())
    hours = {
        at: _hour(problem_at(at), forecast, copula, demand, settings) for at, forecast in shown
    }
    tests = tuple(hours[position] for position in tested)
    study = RouteStudy(
        zones, stops, demand.timezone, settings.rule, settings.samples, hours[planned], tests
    )
    return RoutesResult(study, dataset.name, (*dataset.notes, *notes))


def _hour(
    problem: RouteProblem,
    forecast: Forecast,
    copula: GaussianCopula,
    demand: DemandSeries,
    settings: RouteSettings,
) -> PlannedHour:
    time = int(forecast.issued_at[0])
    random = np.random.default_rng([settings.seed, abs(time)])
    samples = draw(forecast, copula, settings.samples, random)
    position = demand.bin_of(time)
    known = 0 <= position < len(demand) and demand.observed[position]
    truth = demand.counts[position].astype(float) if known else None
    riders = samples[:, 0].round(), _median_and_high(forecast, samples)
    return plan_hour(problem, time, *riders, truth, settings.solver.time_limit, settings.solver.gap)


def _stops(settings: RouteSettings, zones: Zones, data: Data) -> Zones:
    given = settings.stops if is_given(settings.stops) else None
    stops = zones if given is None else read_area(given, None, data.settings.reader()).zones
    if stops is None or not 2 <= len(stops) <= MOST_STOPS:
        mend = "Give stops= as a table of stop, lon and lat, or keep fewer zones with busiest=."
        cause = f"routes need from 2 to {MOST_STOPS} stops with positions"
        raise InputError(cause, source=given if isinstance(given, str | Path) else None, mend=mend)
    return stops


def _forecaster(
    settings: RouteSettings, dataset: Dataset, data: Data
) -> FittedForecasts | GivenForecasts:
    if settings.forecast is None:
        history = data.settings.series.history
        return FittedForecasts(settings.model, dataset, data.split, history, settings.seed)
    given = pair_forecast(settings.forecast, data.settings, dataset.demand.timezone)
    return GivenForecasts(*given, dataset, data.split)


def _bins(
    settings: RouteSettings,
    forecaster: FittedForecasts | GivenForecasts,
    dataset: Dataset,
    split: Split,
) -> tuple[int, list[int]]:
    """The bin to plan, and test bins spread evenly over the busier times of day."""
    demand, bins = dataset.demand, forecaster.bins
    busy = busy_bins(demand, split)[bins]
    if settings.at is not None:
        planned = demand.bin_of(instant_of(settings.at, demand.timezone))
    elif len(bins):
        planned = int(bins[::-1][busy[::-1].argmax()])
    else:
        assert isinstance(forecaster, GivenForecasts)
        planned = demand.bin_of(forecaster.forecast.issued_at[-1])
    bins = bins[busy >= min(1, busy.max(initial=0))]
    count = min(settings.test_hours, len(bins))
    # Steps of the golden ratio spread evenly, and do not keep falling on one time of day.
    order = np.argsort(np.arange(len(bins)) * (np.sqrt(5) - 1) / 2 % 1)
    return planned, np.sort(bins[order[:count]]).tolist()


def _problems(
    settings: RouteSettings,
    dataset: Dataset,
    split: Split,
    stops: Zones,
) -> tuple[Callable[[int], RouteProblem], list[str]]:
    """The problem of each bin, and notes. All bins have the same candidate loops."""
    shuttles, speeds, candidates = settings.shuttles, settings.speeds, settings.candidates
    demand, zones = dataset.demand, dataset.pair_zones
    assert zones is not None
    origin, destination = pair_positions(demand.zones, zones)
    network = StopNetwork.between(zones, stops, origin, destination, speeds)
    fitted = None if speeds.fitted is None else StopTimes(speeds.fitted, stops)
    driving = f"{speeds.bus_kmh:g} km/h over {speeds.detour:g} times the straight line"
    if fitted is not None:
        usual = fitted.between(demand.start, demand.start + 7 * DAY)
        network = replace(network, drive=usual + speeds.dwell)
        driving = f"the times that were fitted on {fitted.speeds.trips:,} trips, for each hour"
    required = _required(settings.must_serve, stops)
    loops = candidates.loops(network, shuttles, demand.counts[: split.test_start].mean(0), required)
    rest = (loops, shuttles, demand.interval, required, settings.solver.time_limit)
    problem = RouteProblem.of(network, *rest)

    def problem_at(position: int) -> RouteProblem:
        if fitted is None:
            return problem
        start = demand.start + position * demand.interval
        drive = fitted.between(start, start + demand.interval) + speeds.dwell
        return RouteProblem.of(replace(network, drive=drive), *rest)

    size = f"loops of up to {min(candidates.max_stops, len(stops))} of the {len(stops)} stops"
    return problem_at, [
        f"All {len(loops):,} {size} are candidates."
        if candidates.complete(network)
        else f"{len(loops):,} promising {size} were generated (candidates.most={candidates.most}); "
        "gaps and hindsight are among those.",
        f"Assumed: walking at {speeds.walk_kmh:g} km/h on a street grid; buses of "
        f"{shuttles.capacity:g} places at {driving}, with {speeds.dwell:g} s at a stop.",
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
