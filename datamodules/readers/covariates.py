"""Other inputs, put on the demand's grid so that no bin sees a later observation."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from fleetcast.datamodules.geography.area import Area
from fleetcast.datamodules.readers.by_zone import number_columns, zone_column, zone_positions
from fleetcast.datamodules.readers.columns import plain_name
from fleetcast.datamodules.readers.formats import LINE
from fleetcast.datamodules.readers.stamps import Stamps
from fleetcast.datamodules.readers.table import Reader, Source, Table
from fleetcast.datamodules.readers.time_columns import time_columns
from fleetcast.datamodules.readers.wallclock import in_second_pass
from fleetcast.datamodules.size_limits import check_series
from fleetcast.domain.clock import DAY, HOUR, Calendar
from fleetcast.domain.demand import Covariates, DemandSeries
from fleetcast.domain.errors import InputError, listing

CITY_WIDE = STATIC = -1  # in place of a zone, and of a time
HOLIDAY = "holiday"


def read_covariates(
    paths: Source | None,
    demand: DemandSeries,
    area: Area,
    known_ahead: Sequence[str] = (),
    holidays: str | None = None,
    ahead: int = 0,
    reader: Reader | None = None,
) -> Covariates | None:
    """Timed values are past-only unless `known_ahead` names them; those run `ahead` bins further.

    Each kind is in order of name, in lower case.
    """
    reader = reader or Reader()
    readings: dict[str, list[pl.DataFrame]] = {}
    for table in reader.tables(paths) if paths is not None else ():
        for name, rows in _readings(table, area, demand.timezone).items():
            readings.setdefault(name, []).append(rows)
    variables = {name: _joined(name, parts) for name, parts in sorted(readings.items())}
    timed = [name for name, rows in variables.items() if rows["time"][0] != STATIC]
    wanted = {plain_name(name) for name in known_ahead}
    if unknown := [name for name in known_ahead if plain_name(name) not in map(plain_name, timed)]:
        cause = f"data.known_ahead names {listing(unknown)}, which is not a covariate with a time"
        raise InputError(cause, mend=f"Choose from {listing(timed, 12) or 'data.covariates'}.")
    if not variables and not holidays:
        return None

    width = len(area) if any(variables[name]["zone"][0] != CITY_WIDE for name in timed) else 1
    check_series(len(demand) + ahead, width * len(timed), "data.covariates")
    times = demand.time_of(np.arange(len(demand) + ahead))
    past, known = {}, {}
    for name in timed:
        if plain_name(name) in wanted:
            known[name] = _on_grid(variables[name], times, demand.interval, width, known=True)
        else:
            past[name] = _on_grid(
                variables[name], demand.times, demand.interval, width, known=False
            )
        _check_cover(name, (past | known)[name][: len(demand)][demand.observed], reader)
    if holidays:
        flags = holiday_flags(holidays, times, demand.timezone)[:, None]
        known[HOLIDAY] = np.fmax(flags, known.get(HOLIDAY, np.zeros((1, width), np.float32)))
    static = {
        name: _by_zone(rows, len(area)) for name, rows in variables.items() if name not in timed
    }
    if past:
        reader.note(f"Covariates taken as observed, not known ahead: {listing(past, 12)}.")
    return Covariates(
        *_stacked(past, (len(demand), width)),
        *_stacked(known, (len(times), width)),
        *_stacked(static, (len(area),)),
    )


def holiday_flags(region: str, times: np.ndarray, timezone: str) -> np.ndarray:
    """1 at instants on a public holiday of a country (US) or a subdivision (US-NY)."""
    import holidays

    country, _, subdivision = region.partition("-")
    days, which = np.unique(Calendar.at(times, timezone).day, return_inverse=True)
    try:
        calendar = holidays.country_holidays(country.upper())
    except NotImplementedError:
        mend = "Use an ISO 3166 code, such as US, DE or US-NY."
        raise InputError(f"data.holidays={region} has no known calendar", mend=mend) from None
    if subdivision:
        names = (*calendar.subdivisions_aliases, *calendar.subdivisions)
        known = {name.casefold(): name for name in names}
        try:  # a code that was withdrawn is still known to the library
            code = known.get(subdivision.casefold(), subdivision.upper())
            calendar = holidays.country_holidays(country.upper(), subdiv=code)
        except NotImplementedError:
            codes = listing(calendar.subdivisions, 100)
            mend = f"Use {country} alone" + (f", or with one of {codes}." if codes else ".")
            raise InputError(f"data.holidays={region} has no known calendar", mend=mend) from None
    return np.array([day.item() in calendar for day in days], np.float32)[which]


def _readings(table: Table, area: Area, timezone: str) -> dict[str, pl.DataFrame]:
    """Each column of numbers as rows of time, zone and value."""
    stamps = time_columns(table)
    place = table.find("zone") if stamps else zone_column(table)
    zone = zone_positions(table, area) if place else np.full(len(table.rows), CITY_WIDE)
    usable = (zone >= 0) | (place is None)
    time = np.full(len(zone), STATIC)
    if stamps:
        time = _times(table, zone, timezone)
        usable &= time >= 0
    names = number_columns(table, [place, *stamps])
    if not names or not usable.any():
        mend = "Give time, [zone,] and columns of numbers."
        raise table.error(f"no values were found among {listing(table.names, 12)}", mend=mend)
    ignored = [name for name in table.names if name not in (*names, place, *stamps)]
    if ignored := [name for name in ignored if plain_name(name)]:
        table.reader.note(f"Not numbers, so not read from {table.source}: {listing(ignored)}.")
    meanings = {"time": " and ".join(stamps), "zone": place, "covariates": listing(names, 12)}
    table.reader.explain(table.source, meanings)
    rows = table.rows.select(
        line=LINE, time=time, zone=zone.astype(int), source=pl.lit(table.source)
    )
    return {
        name.lower(): rows.with_columns(value=table.numbers(name, blanks=True)).filter(usable)
        for name in names
    }


def _times(table: Table, zone: np.ndarray, timezone: str) -> np.ndarray:
    time, repeats = Stamps(table).whole(timezone)
    time, repeated = time.copy(), np.flatnonzero(repeats)
    if len(repeated):
        second = in_second_pass(time[repeated], zone[repeated].clip(0))
        time[repeated] += 0 if second is None else repeats[repeated] * second
    if lost := (time < 0).sum():
        table.reader.note(
            f"Rows of {table.source} left out for an empty time, or one the clocks skip: {lost}."
        )
    return time


def _joined(name: str, parts: list[pl.DataFrame]) -> pl.DataFrame:
    if len({(part["time"][0] == STATIC, part["zone"][0] == CITY_WIDE) for part in parts}) > 1:
        sources = listing(part["source"][0] for part in parts)
        raise InputError(
            f"{name} is a different kind of covariate in {sources}", mend="Rename one."
        )
    rows = pl.concat(parts).unique(["time", "zone", "value"], keep="first", maintain_order=True)
    again = rows.filter(~pl.struct("time", "zone").is_first_distinct())
    if len(again):
        raise InputError(
            f"{name} has a second, different value for the same time and zone",
            source=again["source"][0],
            place=f"row {again['line'][0]}",
            mend="Keep one of the rows.",
        )
    return rows.sort("time")


def _on_grid(
    rows: pl.DataFrame, times: np.ndarray, interval: int, width: int, known: bool
) -> np.ndarray:
    """[time, zone or 1]: the mean of a bin's readings, or else the last one while it holds.

    A reading holds for the table's usual spacing. An observed daily one counts from the next day.
    """
    spacing = rows.select(pl.col("time").diff().over("zone").drop_nulls().mode().min()).item()
    spacing = spacing or (DAY if known else interval)
    daily = DAY - HOUR <= spacing <= DAY + HOUR
    grid = np.full((len(times), width), np.nan, np.float32)
    for (zone,), part in rows.group_by("zone"):
        time, value = part["time"].to_numpy(), part["value"].to_numpy()
        follows = np.append(np.diff(time), np.iinfo(np.int32).max)
        until = time + np.where(follows <= spacing + daily * 2 * HOUR, follows, spacing)
        if daily and not known:
            time, until = until, until + DAY + HOUR
        first, end = np.searchsorted(time, times), np.searchsorted(time, times + interval)
        held = np.where((end > 0) & (times < until[end - 1]), value[end - 1], np.nan)
        sums, seen = (np.append(0, np.nancumsum(terms)) for terms in (value, ~np.isnan(value)))
        inside = seen[end] - seen[first]
        column = np.where(inside > 1, (sums[end] - sums[first]) / inside.clip(1), held)
        grid[:, slice(None) if zone == CITY_WIDE else slice(zone, zone + 1)] = column[:, None]
    return grid


def _check_cover(name: str, grid: np.ndarray, reader: Reader) -> None:
    missing = np.isnan(grid).mean()
    if missing == 1:
        cause = f"{name} has no value in the period of the demand"
        raise InputError(cause, source="data.covariates", mend="Check its dates, or leave it out.")
    if missing >= 0.01:
        reader.note(f"The covariate {name} is missing in {missing:.0%} of the bins.")


def _by_zone(rows: pl.DataFrame, zones: int) -> np.ndarray:
    column = np.full(zones, np.nan, np.float32)
    column[rows["zone"]] = rows["value"]
    return column


def _stacked(
    columns: dict[str, np.ndarray], shape: tuple[int, ...]
) -> tuple[tuple[str, ...], np.ndarray]:
    names = tuple(sorted(columns))
    stack = [columns[name] for name in names]
    return names, np.stack(stack, axis=-1) if stack else np.zeros((*shape, 0), np.float32)
