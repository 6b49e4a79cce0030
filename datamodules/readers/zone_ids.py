"""Which field of a file of zones holds the ids that the records use."""

import re
from collections.abc import Mapping, Sequence
from typing import Protocol

import numpy as np
import polars as pl

from fleetcast.datamodules.readers.columns import MEANINGS, best_matches, plain_name
from fleetcast.datamodules.readers.table import Reader
from fleetcast.datamodules.readers.values import loose_id, to_id
from fleetcast.domain.errors import InputError, listing

_ID = (*MEANINGS["zone"][:-1], "areanum.*", r"geoid\d+|id|code", MEANINGS["zone"][-1], "name")
ZONE_NAMES = (
    *MEANINGS["zone_name"],
    "name",
    "zone|community|neighbou?rhood|station|label",
    ".+name",
)
_ID_LIKE = re.compile(
    "(?!(?:object|f|ogcf|row)id$).*(?:id|code|number|no|num|key|ref|shortname|terminal)"
)
NAME_THE_ID = "Name the id field with data.zone_id=NAME."
LEAST_FIT = 0.9  # of the records' codes, for a field to be taken in place of the recognised one

Fields = Mapping[str, Sequence[object]]


class Codes(Protocol):
    def __call__(self, whole: bool, both_ends: bool = False) -> pl.Series:
        """The records' distinct ids: in the `whole` tables, or in their first rows."""


def id_field_of(
    fields: Fields, chosen: str | None, source: str, reader: Reader, codes: Codes | None
) -> str:
    """The field that is `chosen`; else the one named like an id, unless another fits better."""
    if chosen:
        matches = [name for name in fields if plain_name(name) == plain_name(chosen)]
        cause = f"data.zone_id={chosen} is not one of its fields"
    else:
        varied = [name for name, cells in fields.items() if len(set(map(str, cells))) > 1]
        matches = best_matches(varied or list(fields), _ID)
        cause = "the zone id was not recognised"
    usual = matches[0] if len({tuple(map(to_id, fields[name])) for name in matches}) == 1 else None
    if codes and not chosen and (better := _fits_better(fields, usual, codes)):
        if usual:
            reader.note(
                f"Warning: the records' ids fit {better} of {source} better than {usual}, so "
                "that is the zone id; data.zone_id chooses."
            )
        return better
    if usual is None:
        mend = f"It has {listing(fields, 12) or 'no fields'}. {NAME_THE_ID}"
        raise InputError(cause, source=source, mend=mend)
    return usual


def _fits_better(fields: Fields, usual: str | None, codes: Codes) -> str | None:
    ids = {name: [to_id(cell) for cell in cells] for name, cells in fields.items()}
    own = set(ids[usual]) if usual else set()
    if set(codes(False)) <= own:
        return None
    wanted = set(codes(True))
    if len(wanted & own) >= LEAST_FIT * len(wanted):
        return None
    named = (
        best_matches([name for name in fields if name != usual], ZONE_NAMES)[:1] if usual else []
    )
    # A name leads to its zone as it is, and a row's number fits by chance.
    others = {
        name: set(cells)
        for name, cells in ids.items()
        if None not in cells and len(set(cells)) == len(cells)
        if name not in (usual, *named) and not _counts_rows(cells)
        if usual is None or _ID_LIKE.fullmatch(plain_name(name))
    }

    def fit(cells: set[str | None]) -> tuple[int, int]:
        loose = {loose_id(cell) for cell in cells if cell}
        return sum(loose_id(code) in loose for code in wanted), len(wanted & cells)

    best = max(others, key=lambda name: fit(others[name]), default=None)
    if (
        best is None
        or fit(others[best]) <= fit(own)
        or fit(others[best])[0] < LEAST_FIT * len(wanted)
    ):
        return None
    return best


def _counts_rows(cells: list[str | None]) -> bool:
    return any(cells == [str(row + first) for row in range(len(cells))] for first in (0, 1))


def second_ids(
    fields: Fields, id_field: str, zones: Sequence[str], reader: Reader
) -> dict[str, str]:
    """TLC's map gives some zones a neighbour's LocationID; their own is the OBJECTID."""
    named = {plain_name(name): name for name in fields}
    if plain_name(id_field) != "locationid" or "objectid" not in named:
        return {}
    own, given = (
        np.array([str(to_id(x)) for x in fields[name]]) for name in (named["objectid"], id_field)
    )
    hidden = ~np.isin(own, given) & np.isin(given, zones)
    if (own == given).mean() < LEAST_FIT or not hidden.any():
        return {}
    aliases = dict(zip(own[hidden].tolist(), given[hidden].tolist(), strict=True))
    pairs = listing(f"{alias} in {zone}" for alias, zone in aliases.items())
    reader.note(
        f"The map draws some zones as part of another, and their trips count there: {pairs}."
    )
    return aliases
