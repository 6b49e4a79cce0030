"""What columns mean, from their names.

Names are compared in lower case without spaces or punctuation. A meaning's patterns are tried in
order, so a request time wins over a pickup time, and an id over a name.
"""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

_FROM = "(?:[tl]pep|trip|ride)?(?:pickup|pu|start|started|starting|origin|from|departure|checkout)"
_TO = "(?:[tl]pep|trip|ride)?(?:dropoff|do|end|ending|destination|dest|to|arrival|return)"
_FREE = "(?:free|available|vacant|next|dropoff|destination|dest|end|to)"
_WHEN = "(?:datetime|timestamp|time|ts|at|dt)(?:local|utc)?"
_PLACE = "(?:location|taxizone|zone|communityarea|area|station|stop|region|district|place|cell)"
_ID = "(?:id|code|number|no|num)"
_AT = "(?:station|centroid|location|point|stop|zone|center|centre|current)?"
_LON, _LAT = "(?:longitude|long|lon|lng)", "(?:latitude|lat)"


def _places(end: str) -> tuple[str, ...]:
    return (
        f"{end}{_PLACE}{_ID}",
        f"{end}(?!location){_PLACE}",
        f"{end}(?:{_ID}|location)",
        f"{end}{_PLACE}name",
        f"{end}censustract",
    )


MEANINGS: dict[str, tuple[str, ...]] = {
    "time": (
        f"(?:request|requested|order|ordered|booking|booked){_WHEN}",
        f"{_FROM}{_WHEN}",
        "(?:datetime|timestamp)(?:local|utc)?",
        "(?:local|utc)?time(?:local|utc)?",
        f"{_FROM}date",
        f"ts|ds|when|stamp|(?:created|event|bin|interval|period)(?:{_WHEN}|start)",
        "date",
    ),
    "date": (f"{_FROM}date", "date", "(?:service|trip|business)date", "day"),
    "time_of_day": (f"{_FROM}time", "time|timeofday", f"(?:{_FROM})?hour|hourofday|hr"),
    "zone": (
        *_places(_FROM),
        "origin|from|pickup",
        f"(?:current)?{_PLACE}{_ID}",
        f"(?:current)?(?!location){_PLACE}",
        "location|uniqueid|neighbou?rhood|censustract|tract|geoid",
        f"{_PLACE}name",
    ),
    "zone_name": (f"{_FROM}{_PLACE}name", f"{_PLACE}name"),
    "lon": (f"{_FROM}{_AT}{_LON}", f"{_AT}{_LON}"),
    "lat": (f"{_FROM}{_AT}{_LAT}", f"{_AT}{_LAT}"),
    "destination": (*_places(_TO), "destination|dest|to|dropoff", *_places(_FREE)),
    "destination_name": (f"{_TO}{_PLACE}name",),
    "destination_lon": (f"{_TO}{_AT}{_LON}", f"{_FREE}{_AT}{_LON}"),
    "destination_lat": (f"{_TO}{_AT}{_LAT}", f"{_FREE}{_AT}{_LAT}"),
    "count": (
        "demand",
        "(?:n|num|numberof|total)?(?:trips|pickups|rides|requests|orders|ridership)",
        "(?:trip|pickup|ride|request|order)?counts?",
        "passengers|riders|boardings|flow|volume|value|len|n|y",
    ),
    "year": ("year|surveyyear",),
    "node": (f"node{_ID}?", "osmid|id"),
    "source": (f"(?:source|from|start|origin)(?:node)?{_ID}?|u",),
    "target": (f"(?:target|to|end|destination)(?:node)?{_ID}?|v",),
    "length_m": ("(?:length|distance)(?:m|metres|meters)", "length"),
    "length_km": ("(?:length|distance)km",),
    "vehicle": (f"(?:vehicle|car|taxi|cab|bike|unit){_ID}?", "id|plate|medallion|driver(?:id)?"),
    "vacant": ("(?:n|num|is)?(?:vacant|idle|available|free|empty)(?:vehicles|count)?",),
    "occupied": ("(?:n|num|is)?(?:occupied|busy)(?:vehicles|count)?",),
    "waiting": ("waiting(?:requests)?|queue",),
    "status": ("(?:vehicle)?(?:status|state)",),
    "free_at": (f"{_FREE}(?:{_WHEN}|from)|(?:busy|occupied)until|eta|arrival{_WHEN}",),
    "free_in_s": ("(?:(?:free|available|vacant)in|eta|remaining)(?:s|secs?|seconds)", "freein"),
    "free_in_min": ("(?:(?:free|available|vacant)in|eta|remaining)(?:mins?|minutes)",),
    "weight": ("(?:equity)?weights?",),
}
# The meanings that `data.columns` can assign.
ASSIGNABLE = (
    "time",
    "zone",
    "lon",
    "lat",
    "destination",
    "destination_lon",
    "destination_lat",
    "count",
)
_KNOWN = re.compile("|".join(pattern for patterns in MEANINGS.values() for pattern in patterns))


@lru_cache(maxsize=4096)
def plain_name(name: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def is_known(name: str) -> bool:
    return bool(_KNOWN.fullmatch(plain_name(name)))


def best_matches(names: Sequence[str], patterns: Sequence[str]) -> list[str]:
    """The names that fit the first pattern that any fits."""
    plain = [plain_name(name) for name in names]
    for pattern in patterns:
        fits = re.compile(pattern).fullmatch
        if matches := [name for name, short in zip(names, plain, strict=True) if fits(short)]:
            return matches
    return []
