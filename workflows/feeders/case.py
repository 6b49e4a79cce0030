"""From the planner's files to a problem, its limits, and today's plan."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from fleetcast.datamodules.readers.feeder_tables import read_by_line
from fleetcast.datamodules.readers.pair_trips import PairTrips, read_pair_trips
from fleetcast.datamodules.readers.table import Reader
from fleetcast.datamodules.readers.zones import read_area
from fleetcast.datamodules.sources.files import Files
from fleetcast.datamodules.transit.gtfs import Feed
from fleetcast.datamodules.transit.gtfs_network import read_lines
from fleetcast.domain.clock import HOUR
from fleetcast.domain.errors import InputError, listing
from fleetcast.domain.feeders import Regions
from fleetcast.domain.geography import Zones
from fleetcast.optim.feeders.limits import Limits
from fleetcast.optim.feeders.options import Access, DoorToDoor, options_for
from fleetcast.optim.feeders.problem import LINE, FeederProblem, Tastes
from fleetcast.workflows.drives import drives_around, require_on_the_map
from fleetcast.workflows.feeders.access import Reach
from fleetcast.workflows.feeders.allowed import limits_of, todays_plan
from fleetcast.workflows.feeders.regions import regions_of
from fleetcast.workflows.feeders.ridership import Fit, fitted
from fleetcast.workflows.feeders.settings import FeederSettings

BY_LINE = ("longest_headway_min", "hourly_cost", "seats")


@dataclass(frozen=True, eq=False)
class Case:
    zones: Zones
    regions: Regions
    demand: PairTrips
    day: date
    problem: FeederProblem
    limits: Limits
    today: np.ndarray
    fit: Fit | None


def case_of(settings: FeederSettings, files: Files, reader: Reader) -> Case:
    assert settings.gtfs is not None and settings.zones is not None and settings.demand is not None
    periods, area = settings.spans, read_area(settings.zones, settings.zone_id, reader)
    if (zones := area.zones) is None:
        raise InputError(
            "the zones have no positions", mend="Give zones= polygons, or lon and lat."
        )
    feed = Feed(settings.gtfs, reader)
    lines, day = read_lines(feed, settings.day, periods)
    timezone = files.timezone or feed.timezone
    demand = read_pair_trips(
        reader.table(settings.demand), area, periods, timezone, day.weekday() >= 5
    )
    demand = demand.times(settings.demand_scale)
    regions = regions_of(area, settings, reader)
    own = (
        {} if settings.lines is None else read_by_line(reader.table(settings.lines), lines, BY_LINE)
    )

    when = (periods[0][0], periods[-1][1]), [day.weekday()]
    drives = drives_around(zones.centres, *when, settings.travel, files, reader)
    require_on_the_map(zones, drives)
    reach = Reach(area, lines, regions, drives, settings)
    access = reach.access(leaving=False), reach.access(leaving=True)
    if not (access[0].region < 0).any():
        mend = "Check that lon and lat are not swapped, or raise choice.walk_km."
        raise InputError(
            "no zone's centre is within a walk of any stop", source=feed.source, mend=mend
        )
    service, costs = settings.service, settings.costs
    seats = _or(own.get("seats"), np.where(lines.rail, service.train_seats, service.bus_seats))
    problem = _problem(reach, access, demand, seats)
    hourly = _or(own.get("hourly_cost"), np.where(lines.rail, costs.train_hour, costs.bus_hour))
    longest = _or(
        own.get("longest_headway_min"), np.array(settings.limits.longest_headway_minutes or np.inf)
    )
    today = todays_plan(problem)
    problem, fit = fitted(problem, today, settings.ridership, reader)
    limits = limits_of(problem, demand, reach.reaches(access[0]), hourly, 60 * longest, settings)
    most = problem.split(limits.upper)[0][:, len(lines) :].min(0)
    if barred := listing(regions.names[region] for region in np.flatnonzero(most == 0)):
        reader.note(f"limits.most_vehicles is too few to serve region {barred} in every period.")
    reader.require_named("any table")
    return Case(zones, regions, demand, day, problem, limits, today, fit)


def _or(given: np.ndarray | None, usual: np.ndarray) -> np.ndarray:
    return usual if given is None else np.where(np.isnan(given), usual, given)


def _problem(
    reach: Reach, access: tuple[Access, Access], demand: PairTrips, seats: np.ndarray
) -> FeederProblem:
    settings, lines, regions = reach.settings, reach.lines, reach.regions
    choice, fares, service = settings.choice, settings.fares, settings.service
    tastes = Tastes(
        choice.transit_hour / HOUR, choice.on_demand_hour / HOUR, choice.scale, choice.nesting
    )
    node, *tables = reach.drives.between(reach.centres)
    seconds, km = (table[tuple(node[demand.pairs].T)] for table in tables)
    first, last = regions.of_zone[demand.pairs].T
    direct = DoorToDoor(np.where(first == last, first, -1), seconds, fares.on_demand(seconds, km))
    lengths = np.diff(settings.spans)[:, 0].astype(float)
    waits = lengths.sum() / 2 / (lines.runs.sum(0) / lines.directions).clip(1)
    options = options_for(
        demand.pairs, lines, reach.plane, access, direct, waits, reach.walk_pace, tastes
    )

    pace = []
    for region in range(len(regions.names)):
        own = node[regions.of_zone == region]
        time, length = (table[np.ix_(own, own)].sum() for table in tables)
        pace.append(time / length if length else HOUR / settings.travel.speed_kmh)
    boarded, pays = options.uses[:, :2] >= 0, (options.kind == LINE) | fares.feeder_pays_line
    return FeederProblem(
        lines=lines,
        seats=seats.astype(float),
        crossing=service.shape * np.sqrt(regions.area_km2) * pace,
        occupancy=service.occupancy,
        dwell=60 * service.dwell_minutes,
        seconds=lengths,
        trips=demand.trips,
        away=tastes.on_demand * seconds + choice.car_km * km,
        options=options,
        line_fare=fares.line
        * (boarded[:, 0] * np.where(pays, 1, fares.change) + boarded[:, 1] * fares.change),
        constant=choice.on_demand_bonus * (options.kind != LINE),
        factors=fares.factors,
        tastes=tastes,
    )
