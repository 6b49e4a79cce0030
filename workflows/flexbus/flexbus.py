"""`flexbus`: how many buses run each sequence of zones, before the requests are known."""

from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np
import polars as pl

from fleetcast.datamodules.readers.frames import as_polars
from fleetcast.datamodules.readers.table import Reader, Table
from fleetcast.datamodules.readers.zonal_tables import read_detours, read_links
from fleetcast.domain.checks import build
from fleetcast.domain.clock import HOUR, WEEKDAYS
from fleetcast.domain.dataset import Dataset
from fleetcast.domain.errors import InputError, listing
from fleetcast.domain.flexbus import BusStudy
from fleetcast.optim.flexbus.problem import Outlook
from fleetcast.optim.flexbus.scoring import Scorer
from fleetcast.workflows.data import Data, loaded, require_data
from fleetcast.workflows.data_settings import RECORDS, DataSettings
from fleetcast.workflows.drives import drives_around
from fleetcast.workflows.flexbus.day import planned_day, read_day
from fleetcast.workflows.flexbus.demand import Demand, demand_of
from fleetcast.workflows.flexbus.ground import Ground, given_detours
from fleetcast.workflows.flexbus.network import diagram, links_on, problem_of
from fleetcast.workflows.flexbus.plans import Planner, described
from fleetcast.workflows.flexbus.result import FlexbusResult
from fleetcast.workflows.flexbus.scores import on_unseen_days, scored
from fleetcast.workflows.flexbus.settings import FlexbusSettings
from fleetcast.workflows.keys import FlexbusKeys

QUANTILE_DRAWS = 5000
NOTABLE = 0.05


def flexbus(
    data: Data | Mapping[str, Any] | None = None, **keys: Unpack[FlexbusKeys]
) -> FlexbusResult:
    """Plan zonal buses for one window. It takes the keys of the command, groups as dicts.

    `data` is what `load_data` gives, or a dict of its keys, which need not name records when
    `volumes` or `forecast` is given. Without any of the three, the data are the demo city's.
    """
    settings = build(FlexbusSettings, as_polars(keys), "")
    if data is None or isinstance(data, Mapping):
        usual: dict[str, Any] = {} if settings.forecast is None else {"source": "files"}
        source = DataSettings.of(**usual | dict(data or {}))
        return planned_buses(
            loaded(source).dataset if has_records(source, settings) else None, source, settings
        )
    require_data(data)
    return planned_buses(data.dataset, data.settings, settings)


def has_records(source: DataSettings, settings: FlexbusSettings) -> bool:
    """Whether there are any to read. The demo city does not go with volumes of one's own."""
    if source.source == "demo":
        own_zones = settings.links is not None and settings.forecast is not None
        return settings.volumes is None and not own_zones
    named = source.source == "nyc" or any(getattr(source.files, x) is not None for x in RECORDS)
    return named or (settings.volumes is None and settings.forecast is None)


def planned_buses(
    dataset: Dataset | None, source: DataSettings, settings: FlexbusSettings
) -> FlexbusResult:
    reader = source.reader()
    of_zones, of_outlook, of_planning, of_fresh, of_unseen = np.random.default_rng(
        settings.seed
    ).spawn(5)
    linked = None if settings.links is None else reader.table(settings.links)
    demand = demand_of(dataset, source, settings, linked, reader)
    ground = _ground(demand, dataset, source, settings, reader, of_zones)
    links = _links(demand, linked, ground, settings)
    problem = problem_of(demand, links, ground, settings)
    outlook = _outlook(demand, ground, settings, reader, of_outlook)
    example = (
        _example_bookings(demand)
        if dataset and dataset.synthetic and settings.bookings is None
        else None
    )
    bookings, given = None, settings.bookings if example is None else example
    if given is not None:
        timezone = dataset.demand.timezone if dataset else source.files.timezone
        bookings = read_day(reader.table(given), settings, timezone)

    planning, fresh = (
        outlook.requests(demand.volumes.draw(days, random), random)
        for days, random in ((settings.scenarios, of_planning), (settings.fresh, of_fresh))
    )
    planner = Planner(problem, outlook, planning, fresh, settings)
    buses, timed_out = planner.plans()
    scorer = Scorer(problem, fresh)
    scores = {"fresh": scored(scorer, buses)}
    if demand.unseen is not None:
        known = outlook, ground, settings.detours is None, of_unseen
        scores |= on_unseen_days(problem, buses, demand.unseen, *known)
    plans = {
        name: described(problem, plan, {on: scores[on][name] for on in scores}, timed_out[name])
        for name, plan in buses.items()
    }
    chosen, day = buses[settings.method], None
    if bookings is not None and ground is not None:
        day = planned_day(bookings, problem, chosen, demand, ground, settings.window[1])
    study = BusStudy(
        zones=demand.zones if ground else diagram(demand.zones, links),
        placed=ground is not None,
        links=np.isfinite(links),
        window=settings.window,
        requests=len(fresh) / fresh.days,
        ad_hoc_only=scorer.price.sum() / fresh.days,
        method=settings.method,
        plans=plans,
        settings={"seats": settings.seats, "detour_minutes": settings.detour_minutes},
        sweeps=planner.sweeps(buses["search"], plans["search"]),
        left_out=demand.left_out,
        routeless=(~problem.serves(fresh.ends)[chosen > 0].any(0)).sum() / fresh.days,
        unreached=tuple(np.flatnonzero((problem.place[chosen > 0] < 0).all(0)).tolist()),
        day=day,
    )
    notes = (
        *(dataset.notes if dataset else ()),
        *_dropped(dataset),
        *reader.notes,
        _assumed(settings),
    )
    return FlexbusResult(study, demand.name, example, tuple(dict.fromkeys(notes)))


def _ground(
    demand: Demand,
    dataset: Dataset | None,
    source: DataSettings,
    settings: FlexbusSettings,
    reader: Reader,
    random: np.random.Generator,
) -> Ground | None:
    if demand.area.zones is None:
        if settings.bookings is not None or settings.links is None or settings.detours is None:
            mend = "Give data.zones; or else links= and detours=, and no bookings."
            raise InputError("the zones have no positions", source=demand.name, mend=mend)
        return None
    zones, departure = demand.zones, settings.window[1]
    when = (departure, departure + HOUR), WEEKDAYS[settings.days]
    roads = dataset.roads if dataset else None
    drives = drives_around(zones.centres, *when, settings.travel, source.files, reader, roads)
    return Ground.of(zones, drives, 60 * settings.dwell_minutes, demand.seen, random)


def _links(
    demand: Demand, table: Table | None, ground: Ground | None, settings: FlexbusSettings
) -> np.ndarray:
    if table is not None:
        return read_links(table, demand.area)[np.ix_(demand.kept, demand.kept)]
    assert ground is not None
    return links_on(ground, settings.costs.bus_km)


def _outlook(
    demand: Demand,
    ground: Ground | None,
    settings: FlexbusSettings,
    reader: Reader,
    random: np.random.Generator,
) -> Outlook:
    if settings.detours is None:
        assert ground is not None
        detours = ground.detours(random)
    else:
        table = reader.table(settings.detours)
        figures = read_detours(table, demand.area)[demand.kept]
        if absent := [demand.zones.ids[zone] for zone in np.flatnonzero(np.isnan(figures[:, 0]))]:
            raise table.error(f"zone {listing(absent)} has no row", mend="Give every zone one.")
        detours = given_detours(figures, random)
    volumes = demand.volumes
    drawn, given = np.sort(volumes.draw(QUANTILE_DRAWS, random), 0), volumes.expected.sum()
    if volumes.normal and abs((mean := drawn.sum(1).mean()) - given) > NOTABLE * given:
        reader.note(
            f"Cut at 0 and rounded, the table's normal volumes are {mean:,.1f} requests, and its "
            f"means add up to {given:,.1f}. Without the column variance the two would agree."
        )
    return Outlook(volumes.ends, volumes.party, drawn, *detours)


def _example_bookings(demand: Demand) -> pl.DataFrame | None:
    """The requests of the demo city's last day."""
    if (past := demand.unseen) is None:
        return None
    last = past.take(past.day == past.day.max(initial=0))
    if not len(last.day) or np.isnan(last.points).any():
        return None
    columns = ["pickup_lon", "pickup_lat", "dropoff_lon", "dropoff_lat"]
    points = pl.DataFrame(last.points.reshape(-1, 4).round(6), columns, orient="row")
    return points.with_row_index("id", 1).with_columns(party=last.party)


def _dropped(dataset: Dataset | None) -> list[str]:
    dropped: Any = ((dataset and dataset.summary) or {}).get("dropped", {})
    rows = dropped.get("outside_area")
    return [f"{rows:,} rows of the records, at any hour, are outside the zones."] if rows else []


def _assumed(settings: FlexbusSettings) -> str:
    costs = settings.costs
    bus = f"{costs.bus_km:g} a km" if settings.links is None else "its links"
    ride = f"{costs.ad_hoc_share:.0%} of a bus's drive"
    ride = ride if costs.ad_hoc_km is None else f"{costs.ad_hoc_km:g} a km"
    return (
        f"Assumed: a bus costs {costs.bus:g} plus {bus} between the zones' centres, and an ad hoc "
        f"ride {costs.ad_hoc_ride:g} plus {ride}. Detours and the way back cost nothing more."
    )
