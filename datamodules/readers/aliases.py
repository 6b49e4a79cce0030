"""Which of the records' ids are one place, by their spelling, names and positions together."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import combinations
from typing import NamedTuple, TypeVar

import numpy as np

from fleetcast.datamodules.readers.table import Reader
from fleetcast.datamodules.readers.values import loose_id, ungrouped
from fleetcast.domain.errors import InputError, listing
from fleetcast.domain.geography import to_plane

SAME_KM, NEAR_KM, FAR_KM = 0.01, 0.15, 1.0  # one spot; one station; surely two
Item = TypeVar("Item")


class Station(NamedTuple):
    """An id as one table has it."""

    id: str
    table: int
    name: str | None
    lon: float | None
    lat: float | None
    rows: int


Sightings = Sequence[Station]  # of one id, in the order of the tables


def aliases_among(stations: Sightings, sources: Sequence[str], reader: Reader) -> dict[str, str]:
    """From each id that stands for another to that one. A doubtful case gets a warning."""
    if reader.merge_ids is False:
        return {}
    by_id = _grouped(stations, lambda each: each.id)
    _warn_of_reuse(by_id, sources, reader)
    aliases: dict[str, str] = {}
    for rule in (
        partial(_respelled, loose_id),
        partial(_respelled, ungrouped),
        _named_only,
        _renumbered,
    ):
        for alias, zone in list(rule(by_id, sources, reader)):
            by_id[zone] += by_id.pop(alias)
            aliases = {key: zone if to == alias else to for key, to in aliases.items()}
            aliases[alias] = zone
    if aliases:
        pairs = listing((f"{alias} is {zone}" for alias, zone in aliases.items()), 4)
        reader.note(f"Taken as one zone each: {pairs}. data.merge_ids=false keeps them apart.")
    return aliases


def _respelled(
    plain: Callable[[str], str],
    by_id: dict[str, list[Station]],
    sources: Sequence[str],
    reader: Reader,
) -> Iterator[tuple[str, str]]:
    """007 and 7, or 4210.10 and 4210.1. The longest spelling is kept, which has lost least."""
    for spellings in _grouped(by_id, plain).values():
        kept: list[str] = []
        for one in sorted(spellings, key=lambda text: (-len(text), text)):
            same = (each for each in kept if _are_alike(by_id[one], by_id[each], sources, reader))
            if zone := next(same, None):
                yield one, zone
            else:
                kept.append(one)


def _are_alike(one: Sightings, other: Sightings, sources: Sequence[str], reader: Reader) -> bool:
    km, names = _km(one, other), (_names(one), _names(other))
    shared = _tables(one) & _tables(other)
    if reader.merge_ids or km <= SAME_KM:
        return True
    if all(names):
        return not km > FAR_KM if names[0] & names[1] else km <= NEAR_KM and not shared
    if not np.isnan(km):
        return km <= NEAR_KM
    if shared:
        raise InputError(
            f"the zone ids {other[0].id} and {one[0].id} may be one zone or two",
            source=sources[min(shared)],
            mend="Set data.merge_ids=true or false.",
        )
    return True  # each file keeps to its spelling, as when a spreadsheet has saved one


def _named_only(
    by_id: dict[str, list[Station]], sources: Sequence[str], reader: Reader
) -> Iterator[tuple[str, str]]:
    """A file that has names in place of ids, beside one that pairs them."""
    by_name = _by_name(by_id)
    for name, sightings in by_id.items():
        if _names(sightings) or not any(map(str.isalpha, name)):
            continue
        zones = [zone for zone in by_name.get(loose_id(name), ()) if zone != name]
        zones = [zone for zone in zones if not _km(sightings, by_id[zone]) > FAR_KM]
        if len(zones) > 1:
            zones = [zone for zone in zones if _km(sightings, by_id[zone]) <= NEAR_KM] or zones
        if len(zones) == 1:
            yield name, zones[0]
        elif zones:
            source = sources[sightings[0].table]
            reader.note(
                f"Warning: {name} in {source} may be zone {listing(zones)}; it is kept apart."
            )


def _renumbered(
    by_id: dict[str, list[Station]], sources: Sequence[str], reader: Reader
) -> Iterator[tuple[str, str]]:
    """One name at one place, under another id in other files. That of the last file is kept."""
    taken, unsure = set[str](), []
    for zones in _by_name(by_id).values():
        latest_first = sorted(zones, key=lambda zone: -max(_tables(by_id[zone])))
        for zone, alias in combinations(latest_first, 2):
            if {zone, alias} & taken or _tables(by_id[zone]) & _tables(by_id[alias]):
                continue
            km = _km(by_id[zone], by_id[alias])
            if km <= NEAR_KM or (reader.merge_ids and np.isnan(km)):
                taken.add(alias)
                yield alias, zone
            elif np.isnan(km):
                unsure.append(f"{alias} and {zone}")
    if unsure:
        reader.note(
            f"Warning: the files give one name to the zones {listing(unsure, 3)}. "
            "If each pair is one place, set data.merge_ids=true."
        )


def _warn_of_reuse(by_id: dict[str, list[Station]], sources: Sequence[str], reader: Reader) -> None:
    """Of an id whose name changes between files, to a far place or to that of another id."""
    by_name, reused = _by_name(by_id), []
    for zone, (first, *later) in by_id.items():
        for then in later:
            before, after = _names([first]), _names([then])
            km = _km([first], [then])
            swapped = np.isnan(km) and any(len(by_name[name]) > 1 for name in before | after)
            if before and after and before != after and (km > FAR_KM or swapped):
                where = (f"{each.name} in {sources[each.table]}" for each in (first, then))
                reused.append(f"{zone} is {' and '.join(where)}")
                break
    if reused:
        reader.note(
            f"Warning: one id stands for different places, whose trips are summed: "
            f"{listing(reused, 2)}. To go by names, set data.columns.zone to their column."
        )


def _grouped(items: Iterable[Item], key: Callable[[Item], str]) -> dict[str, list[Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return dict(groups)


def _by_name(by_id: dict[str, list[Station]]) -> dict[str, list[str]]:
    zones = defaultdict(list)
    for zone, sightings in by_id.items():
        for name in sorted(_names(sightings)):
            zones[name].append(zone)
    return dict(zones)


def _names(sightings: Sightings) -> set[str]:
    return {loose_id(each.name) for each in sightings if each.name and each.name != each.id}


def _tables(sightings: Sightings) -> set[int]:
    return {each.table for each in sightings}


def _km(one: Sightings, other: Sightings) -> float:
    """Between the best attested position of each; NaN unless both have one."""
    placed = [[each for each in side if each.lon is not None] for side in (one, other)]
    if not all(placed):
        return np.nan
    usual = [max(side, key=lambda each: each.rows) for side in placed]
    lon, lat = np.array([(each.lon, each.lat) for each in usual]).T
    return float(np.linalg.norm(np.diff(to_plane(lon, lat, lat[0]), axis=0)))
