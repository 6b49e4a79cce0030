"""What a plan is for: its zones, the volumes between them, and the days that it does not see."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from fleetcast.datamodules.demand.pairs import pair_ends
from fleetcast.datamodules.geography.area import Area
from fleetcast.datamodules.readers.table import Reader, Table
from fleetcast.datamodules.readers.values import in_order
from fleetcast.datamodules.readers.zonal_tables import read_volumes, zones_named
from fleetcast.datamodules.readers.zones import read_area
from fleetcast.domain.dataset import Dataset
from fleetcast.domain.errors import InputError, counted
from fleetcast.domain.geography import Zones
from fleetcast.workflows.data_settings import DataSettings
from fleetcast.workflows.flexbus.past import Past, past_requests
from fleetcast.workflows.flexbus.settings import FlexbusSettings
from fleetcast.workflows.flexbus.volumes import Volumes, of_forecast, of_past
from fleetcast.workflows.transit.pair_demand import pair_forecast
from fleetcast.workflows.transit.route_demand import pair_positions

DEMO_ZONES = 7
MOST_ZONES = 30
MOST_REQUESTS = 2000
UNSEEN_SHARE, MOST_UNSEEN = 0.25, 40


@dataclass(frozen=True, eq=False)
class Demand:
    name: str
    area: Area  # every zone that is known
    kept: np.ndarray  # [zone] of the plan, its position in the area
    volumes: Volumes
    seen: Past | None
    unseen: Past | None
    left_out: Mapping[str, float]

    @property
    def zones(self) -> Zones:
        return zones_of(self.area).take(self.kept)

    def among_kept(self, zone: np.ndarray) -> np.ndarray:
        """Positions in the area as those in the plan; negative for any other."""
        found = np.full(len(self.area) + 1, -1)
        found[self.kept] = np.arange(len(self.kept))
        return found[np.maximum(zone, -1)]


def zones_of(area: Area) -> Zones:
    return area.zones or Zones(area.ids, area.ids, *np.full((2, len(area)), np.nan))


def demand_of(
    dataset: Dataset | None,
    source: DataSettings,
    settings: FlexbusSettings,
    links: Table | None,
    reader: Reader,
) -> Demand:
    """Volumes that are given replace those of the records, which then only score the plan."""
    volumes, planned_day, name = None, None, dataset.name if dataset else ""
    area = _known_area(dataset, source, reader)
    linked = zones_named(links) if links else set()
    if settings.volumes is not None:
        table = reader.table(settings.volumes)
        area, name = area or Area(in_order(zones_named(table) | linked)), table.source
        volumes = Volumes(**vars(read_volumes(table, area)), share=settings.share)
    elif settings.forecast is not None:
        timezone = dataset.demand.timezone if dataset else source.files.timezone
        forecast, name = pair_forecast(settings.forecast, source, timezone)
        area = area or Area(in_order(linked.union(*map(pair_ends, forecast.zones))))
        ends = pair_positions(forecast.zones, zones_of(area)).T
        volumes, planned_day = of_forecast(forecast, ends, name, settings)
        volumes = replace(volumes, share=settings.share)
        reader.note(f"The plan is for the forecast of {planned_day}, with one rider in a request.")
        if dataset and dataset.synthetic:
            reader.note(
                "Warning: the forecast's zones are taken as the demo city's. See data=files."
            )

    seen, unseen, lost = None, None, 0.0
    if dataset is not None:
        past, lost = past_requests(dataset, settings)
        later = np.ones(len(past.dates), bool)
        if volumes is None:
            later = _unseen_days(past.dates, source)
        elif planned_day is not None:
            later = past.dates >= planned_day  # earlier days were among the forecast's inputs
        seen, unseen = past.on(~later), past.on(later)
        if volumes is None:
            volumes, days = of_past(seen), counted(len(seen.dates), "day")
            reader.note(f"The plan rests on {days}, from {seen.dates[0]} to {seen.dates[-1]}.")
    assert area is not None and volumes is not None
    busiest = settings.busiest or (DEMO_ZONES if dataset and dataset.synthetic else None)
    kept = _busiest(volumes, len(area), busiest)
    return _between(Demand(name, area, kept, volumes, seen, unseen, {"outside_zones": lost}))


def _known_area(dataset: Dataset | None, source: DataSettings, reader: Reader) -> Area | None:
    if dataset is not None:
        zones = dataset.pair_zones or dataset.zones
        return Area(zones.ids if zones else dataset.demand.zones, zones)
    files = source.files
    return None if files.zones is None else read_area(files.zones, files.zone_id, reader)


def _unseen_days(dates: np.ndarray, source: DataSettings) -> np.ndarray:
    if (first := source.series.test_start) is None:
        held = min(int(np.ceil(UNSEEN_SHARE * len(dates))), MOST_UNSEEN, len(dates) - 1)
        return np.arange(len(dates)) >= len(dates) - held
    if dates[0] >= np.datetime64(first):
        raise InputError(f"data.test_start={first} leaves no day to plan on", mend="Set it later.")
    return dates >= np.datetime64(first)


def _crosses(ends: np.ndarray) -> np.ndarray:
    """Which of [item, 2] go from one known zone to another."""
    return (ends >= 0).all(1) & (ends[:, 0] != ends[:, 1])


def _busiest(volumes: Volumes, zones: int, count: int | None) -> np.ndarray:
    moving = volumes.take(_crosses(volumes.ends))
    use = np.bincount(moving.ends.ravel(), np.repeat(moving.mean, 2), zones)
    if count is None and zones > MOST_ZONES:
        count = max(int(np.count_nonzero(use)), 2)
    kept = np.sort(np.argsort(-use, kind="stable")[:count])
    if len(kept) > MOST_ZONES:
        mend = "Keep some with busiest=9, or give larger zones in data.zones."
        raise InputError(
            f"there are {len(kept)} zones, and buses are planned for {MOST_ZONES}", mend=mend
        )
    return kept


def _between(demand: Demand) -> Demand:
    """Only what goes from one kept zone to another. The rest is counted."""

    def narrowed(past: Past | None) -> Past | None:
        if past is None or not len(past.dates):
            return None
        ends = demand.among_kept(past.ends)
        return replace(past, ends=ends).take(_crosses(ends))

    volumes, ends = demand.volumes, demand.among_kept(demand.volumes.ends)
    outside, others = (volumes.ends < 0).any(1), (ends < 0).any(1)
    left_out = {
        "outside_zones": demand.left_out["outside_zones"] + float(volumes.expected @ outside),
        "other_zones": float(volumes.expected @ (others & ~outside)),
        "within_a_zone": float(volumes.expected @ (~others & ~_crosses(ends))),
    }
    volumes = replace(volumes, ends=ends).take(_crosses(ends) & (volumes.mean > 0))
    if not len(volumes.mean):
        cause = "no request in the window goes from one of the zones to another"
        raise InputError(cause, source=demand.name, mend="Check the zones, start= and end=.")
    if (requests := volumes.expected.sum()) > MOST_REQUESTS:
        cause = f"the window has {requests:,.0f} requests, and at most {MOST_REQUESTS:,} fit"
        raise InputError(cause, mend="Shorten it, or plan for a part of the trips with share=.")
    seen, unseen = narrowed(demand.seen), narrowed(demand.unseen)
    return replace(demand, volumes=volumes, seen=seen, unseen=unseen, left_out=left_out)
