"""The keys that functions share with the commands, for editors and type checkers.

Their defaults and ranges stand with the settings that they fill, and their meanings in `--help`.
"""

from collections.abc import Mapping, Sequence
from datetime import date, datetime, time
from pathlib import Path
from typing import Any, Literal, TypedDict

from fleetcast.datamodules.readers.frames import TableLike, TablesLike
from fleetcast.domain.clock import Instant
from fleetcast.domain.forecast import Forecast
from fleetcast.domain.speeds import HasSpeeds

Date = date | str
Method = Literal["best", "smoothed", "independent", "static", "progressive", "zone_pairs"]


class DataKeys(TypedDict, total=False):
    interval: str
    history: int
    horizon: int
    val_start: Date | None
    test_start: Date | None
    series: Literal["zones", "pairs"]
    covariates: TablesLike | None
    known_ahead: Sequence[str]
    holidays: str | None
    dropoffs: bool
    timezone: str | None
    # Files
    trips: TablesLike | None
    demand: TablesLike | None
    zones: TableLike | None
    zone_id: str | None
    od: TablesLike | None
    demographics: TableLike | None
    roads: str | Path | None
    road_nodes: TableLike | None
    road_edges: TableLike | None
    start: Date | None
    end: Date | None
    max_dropped: float
    cache: bool
    # How tables are read
    columns: Mapping[str, str | Sequence[str] | None]
    date_order: Literal["dmy", "mdy"] | None
    decimal: Literal["point", "comma"] | None
    encoding: str | None
    clock: Literal["local", "utc"] | None
    duration_unit: Literal["ms", "s", "min", "h"] | None
    distance_unit: Literal["m", "km", "mi", "ft"] | None
    limit_unit: Literal["ms", "s", "min", "h"] | None
    merge_ids: bool | None
    # The demo city
    zone_count: int
    days: int
    daily_trips: float
    seed: int
    # New York
    service: Literal["yellow", "green", "fhv", "fhvhv"]
    months: Sequence[str]
    boroughs: Sequence[str]
    base_url: str


class SimKeys(TypedDict, total=False):
    day: Date | Sequence[Date] | None
    days: int
    start: str
    end: str
    fleet: int | Sequence[int] | None
    seeds: int | None
    first_seed: int
    target_wait: float | None
    target_unserved: float
    interval: int
    match_interval: int
    max_wait: float
    max_pickup_time: float
    speed_kmh: float | None
    speeds: str | Path | HasSpeeds | None
    shifts: TableLike | None
    boarding_time: float
    fairness_levels: list[float] | None
    forecast_worth: bool | None
    detour: float
    workers: int
    seats: int | Sequence[int]
    pickup_within: float | None
    max_delay: float | None
    pooling: str | Sequence[str] | None
    seat_weight: float
    nearest_vehicles: int | None
    prices: str | Sequence[str] | None
    look_ahead: float
    flat_fare: float | None
    ride_value: float
    time_value: float
    driving_cost: float


class SpeedKeys(TypedDict, total=False):
    method: Method
    most_trips: int
    detour: float
    text: Mapping[str, float]


class RouteKeys(TypedDict, total=False):
    busiest: int | None
    stops: TableLike | None
    must_serve: Sequence[str]
    model: Literal["linear_quantile", "historical_percentiles"]
    forecast: Forecast | TableLike | None
    at: Instant | None
    samples: int
    seed: int
    rule: Literal["best_mean", "most_frequent", "median", "q95"]
    test_hours: int
    shuttles: Mapping[str, float]
    speeds: Mapping[str, float | str | Path | HasSpeeds | None]
    candidates: Mapping[str, int]
    solver: Mapping[str, float]


class LineKeys(TypedDict, total=False):
    gtfs: str | Path | None
    stops: TableLike | None
    routes: Sequence[str]
    direction: int | None
    patterns: Mapping[str, Sequence[str]] | None
    speed_kmh: float
    stop_time: float


class TimetableKeys(TypedDict, total=False):
    line: LineKeys
    day: Date | None
    days: Literal["weekdays", "weekends", "all"] | None
    start: str
    end: str
    step: str
    stamped: Literal["entry", "exit"]
    spread: Literal["curve", "even"]
    forecast: Forecast | TableLike | None
    form: Literal["nominal", "stochastic", "robust"]
    scenarios: int
    uncertainty: float
    downsize: float
    seed: int
    vehicles: Sequence[Mapping[str, Any]] | None
    service: Mapping[str, Any]
    weights: Mapping[str, float]
    retime: int
    solver: Mapping[str, float]


class DialARideKeys(TypedDict, total=False):
    day: Date | int | None
    instance: str | Path | None
    plan: str | Path | None
    add: TableLike | None
    quote: bool
    now: str | datetime | time | None
    promise_minutes: float
    vehicle_km: float
    rides: Mapping[str, float | None]
    fleet: Mapping[str, float | None]
    travel: Mapping[str, float | str | Path | HasSpeeds | None]
    solver: Mapping[str, float | None]


class FlexbusKeys(TypedDict, total=False):
    start: str | int
    end: str | int
    days: Literal["weekdays", "weekends", "all"]
    share: float
    busiest: int | None
    forecast: Forecast | TableLike | None
    day: Date | None
    volumes: TableLike | None
    links: TableLike | None
    detours: TableLike | None
    seats: int
    detour_minutes: float
    dwell_minutes: float
    fleet: int | None
    stretch: float
    routes: Sequence[Sequence[str]] | None
    method: Literal["search", "reliability"]
    scenarios: int
    fresh: int
    seed: int
    bookings: TableLike | None
    costs: Mapping[str, float | None]
    sweep: Mapping[str, Sequence[float] | float | None]
    travel: Mapping[str, float | str | Path | HasSpeeds | None]
    solver: Mapping[str, float]


class FeederKeys(TypedDict, total=False):
    gtfs: str | Path | None
    demand: TableLike | None
    zones: TableLike | None
    zone_id: str | None
    regions: int | TableLike | None
    lines: TableLike | None
    ridership: float | TableLike | None
    day: Date | None
    periods: Sequence[str]
    demand_scale: float
    budget: float | None
    objective: Literal["welfare", "published"]
    method: Literal["search", "published"]
    curve: Sequence[float]
    costs: Mapping[str, float]
    fares: Mapping[str, float]
    choice: Mapping[str, float]
    service: Mapping[str, float]
    limits: Mapping[str, float | Literal["today"] | None]
    travel: Mapping[str, float | str | Path | HasSpeeds | None]
    solver: Mapping[str, float]
