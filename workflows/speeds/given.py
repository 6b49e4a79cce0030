"""Fitted speeds as users give them, and whether they are for this city."""

from dataclasses import astuple
from pathlib import Path

import numpy as np

from fleetcast.datamodules.geography.speeds_file import read_speeds
from fleetcast.domain.errors import InputError
from fleetcast.domain.geography import Roads, Zones
from fleetcast.domain.speeds import FittedSpeeds, HasSpeeds

SpeedsLike = str | Path | HasSpeeds
AGAIN = "Run `fleetcast speeds` with these data."


def speeds_of(given: SpeedsLike) -> FittedSpeeds:
    return given.fitted if isinstance(given, HasSpeeds) else read_speeds(given)


def source_of(given: SpeedsLike, key: str) -> object:
    """What a message calls them."""
    return key if isinstance(given, HasSpeeds) else given


def require_city(speeds: FittedSpeeds, zones: Zones, roads: Roads | None, source: object) -> None:
    """Link times bring their roads along, and pair paces go with any."""
    if (paces := speeds.paces) is not None:
        if paces.zones != zones.ids or not _alike((paces.lon, paces.lat), (zones.lon, zones.lat)):
            raise InputError("these speeds are for other zones", source=source, mend=AGAIN)
    elif roads is not None and speeds.links is not None:
        theirs = speeds.links.roads
        if not _alike(astuple(theirs), astuple(roads)):
            sizes = (f"{len(x.lon):,} nodes and {len(x.source):,} links" for x in (theirs, roads))
            cause = "these speeds are for other roads: theirs have {}, and the data's {}"
            mend = f"{AGAIN} Or leave out the roads, and those of the speeds are taken."
            raise InputError(cause.format(*sizes), source=source, mend=mend)


def _alike(ours: tuple[np.ndarray, ...], theirs: tuple[np.ndarray, ...]) -> bool:
    return all(
        one.shape == other.shape and np.allclose(one, other, rtol=0, atol=1e-3)
        for one, other in zip(ours, theirs, strict=True)
    )
