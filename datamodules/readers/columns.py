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
        "(?:trip|pickup|ride|request|order)?(?:counts?|cnt)",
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
_KNOWN = re.compile("|".join(pattern for patterns in MEANINGS.values() for pattern in patterns))

# How units are spelled, in a column's name or after a number.
DURATION_UNITS = {
    "s": "s|secs?|seconds?",
    "ms": "ms|msecs?|millis|milliseconds?",
    "min": "mins?|minutes?",
    "h": "h|hrs?|hours?",
}
DISTANCE_UNITS = {
    "km": "kms?|kilomet(?:er|re)s?",
    "m": "m|met(?:er|re)s?",
    "mi": "mi|miles?",
    "ft": "ft|feet",
}
_RIDE = "(?:trip|ride|journey|travel|rental)"
_DURATION = f"(?:(?:total|actual)?{_RIDE}?duration|{_RIDE}time)"
_DISTANCE = f"(?:total|actual|metered)?{_RIDE}?(?:distance|dist)(?:travell?ed|driven)?"
_ENDS = (
    "(?:[tl]pep|trip|ride|actual)?(?:dropoff|droppedoff|drop|do)",
    f"{_RIDE}?(?:end|ended|ending|stop|stopped|finish|finished|completed?|completion)",
    f"{_RIDE}?(?:arrival|return|returned|checkin|destination|dest|to)",
)
# Of a trip's ride. They take no part in finding the header, where a title may hold such words.
RIDE_MEANINGS: dict[str, tuple[str, ...]] = {
    "pickup_time": (
        f"(?:[tl]pep|trip|ride|actual)?(?:pickup|pickedup|pu){_WHEN}",
        f"{_FROM}{_WHEN}",
        f"{_FROM}date",
    ),
    "dropoff_time": tuple(
        f"{end}{when}"
        for end in _ENDS
        for when in ("(?:datetime|timestamp)(?:local|utc)?", _WHEN, "(?:date|on)")
    ),
    "duration": (
        *(f"(?:{_DURATION}|{_RIDE}length)(?:in)?(?:{unit})" for unit in DURATION_UNITS.values()),
        f"{_RIDE}(?:seconds|secs?|minutes|mins?|hours)",
        f"{_RIDE}duration",
        "(?:total|actual)?duration",
        f"{_DURATION}m?",
        "seconds|minutes",
    ),
    "distance": (
        *(f"(?:{_DISTANCE}|{_RIDE}length)(?:in)?(?:{unit})" for unit in DISTANCE_UNITS.values()),
        f"(?:total|{_RIDE})?(?:kms?|kilomet(?:er|re)s|met(?:er|re)s)",
        f"(?:total|{_RIDE})?miles",
        f"{_RIDE}distance",
        _DISTANCE,
    ),
}
_IN_A_UNIT = f"(?:in)?(?:{'|'.join(DURATION_UNITS.values())})"
LIMITS = ("pickup_within", "max_delay")
# Of a trip's riders, named as the fields of `Trips`. A taxi's passenger_count is not among them.
RIDER_MEANINGS: dict[str, tuple[str, ...]] = {
    "party": ("partysize", "party"),
    "pickup_within": (f"pickupwithin{_IN_A_UNIT}", "pickupwithin"),
    "max_delay": (f"maxdelay{_IN_A_UNIT}", "maxdelay"),
}
MEANINGS |= RIDE_MEANINGS | RIDER_MEANINGS
MEANINGS["trip"] = (f"(?:{_RIDE}|request|booking|order)(?:id|uuid|number|no|key)", "uniquekey")
MEANINGS["split"] = (  # kinds of rider, whose counts add up
    "(?:fare|payment|ticket|pass|rider|user|customer|member|membership|passenger)"
    "(?:class|type|category|method|product|media|group)+|fare|membercasual|gender|agegroup",
)
MEANINGS["dropoffs"] = (  # beside the demand, in a table of counts
    "dropoffs",
    "(?:n|num|numberof|total)dropoffs|dropoffs?(?:counts?|cnt)",
)
_IN = f"(?:in)?(?:{'|'.join(DURATION_UNITS.values())}|utc|local)?"
_BOARD, _ALIGHT = "(?:pickup|pu|departure)", "(?:dropoff|do|arrival|delivery)"
_OPENS = "(?:earliest|early|from|after|(?:window|tw)?(?:start|opens?|begin|from))"
_CLOSES = "(?:latest|late|until|by|before|deadline|(?:window|tw)?(?:end|closes?|to))"
_DWELL = "(?:dwell|service|stop)(?:time|duration)?"
_MOST, _DEPOT = "(?:longest|max|maximum)", "(?:depot|garage|base|home)"


def _bound(stop: str, side: str) -> str:
    return f"(?:{side}{stop}|{stop}(?:time)?{side})(?:time|datetime)?{_IN}"


# Of the bookings and vehicles of dial-a-ride.
SERVICE_MEANINGS: dict[str, tuple[str, ...]] = {
    "earliest_pickup": (
        _bound(_BOARD, _OPENS),
        f"(?:earliest|(?:time)?(?:window|tw)(?:start|opens?|from))(?:time)?{_IN}",
    ),
    "latest_pickup": (
        _bound(_BOARD, _CLOSES),
        f"(?:latest|(?:time)?(?:window|tw)(?:end|closes?|to))(?:time)?{_IN}",
    ),
    "earliest_dropoff": (_bound(_ALIGHT, _OPENS),),
    "latest_dropoff": (_bound(_ALIGHT, _CLOSES), f"(?:arriveby|deadline){_IN}"),
    "longest_ride": (f"(?:{_MOST}(?:ride|trip|travel)(?:time|duration)?|ride(?:time)?limit){_IN}",),
    "dwell": (f"(?:dwell(?:time)?|(?:service|stop)(?:time|duration)|service(?=[smh])){_IN}",),
    "pickup_dwell": (f"(?:{_BOARD}(?!stop){_DWELL}|(?:boarding|load|loading)time){_IN}",),
    "dropoff_dwell": (f"(?:{_ALIGHT}(?!stop){_DWELL}|(?:alighting|unload|unloading)time){_IN}",),
    "rider": ("(?:rider|client|customer|passenger)(?:name)?", "name"),
    "pickup_address": (f"{_FROM}(?:address|place|name)",),
    "dropoff_address": (f"{_TO}(?:address|place|name)",),
    "note": ("notes?|comments?|remarks?",),
    "depot_lon": (f"(?:start)?{_DEPOT}{_LON}", f"(?:start|from|origin)?{_LON}"),
    "depot_lat": (f"(?:start)?{_DEPOT}{_LAT}", f"(?:start|from|origin)?{_LAT}"),
    "end_lon": (f"(?:end|to|return|destination){_DEPOT}?{_LON}",),
    "end_lat": (f"(?:end|to|return|destination){_DEPOT}?{_LAT}",),
    "shift_start": (_bound("(?:shift|duty|available)?", _OPENS), f"pullout(?:time)?{_IN}"),
    "shift_end": (_bound("(?:shift|duty|available)?", _CLOSES), f"pullin(?:time)?{_IN}"),
    "seats": ("(?:n|num|numberof)?seats", "(?:seat|seating|passenger)?capacity"),
    "longest_run": (f"{_MOST}(?:(?:run|route|shift|duty)(?:time|duration)?|duration){_IN}",),
    "copies": ("copies|count|quantity",),
}
MEANINGS |= SERVICE_MEANINGS
# Of the planners' own tables.
MEANINGS |= {
    "mean": ("mean|average|avg|mu|(?:mean|average)(?:requests|volume|demand)",),
    "variance": ("variance|var",),
    "cost": ("(?:link|bus)?cost|price",),
    "mean_min": ("(?:mean|average)(?:detour)?(?:mins?|minutes)?",),
    "edge_min": ("edge(?:mins?|minutes)?",),
    "region": (f"(?:service)?region{_ID}?", "regionname"),
    "area_km2": ("(?:land)?area(?:km2|sqkm)|km2",),
    "route": (f"(?:route|line){_ID}?", "(?:route|line)(?:short)?name"),
    "longest_headway_min": (f"{_MOST}headway(?:mins?|minutes)?",),
    "hourly_cost": ("hourlycost|cost(?:per)?hour",),
    "riders": ("riders|ridership|boardings|passengers",),
}
# Names that are as often those of places or flags: they count where the cells are stamps.
BARE_NAMES = {"pickup_time": ("pickup|pickedup", "start|departure|begin"), "dropoff_time": _ENDS}
# The meanings that `data.columns` can assign.
ASSIGNABLE = (
    "time",
    "date",
    "time_of_day",
    "zone",
    "lon",
    "lat",
    "destination",
    "destination_lon",
    "destination_lat",
    "count",
    "dropoffs",
    "split",
    "trip",
    *RIDE_MEANINGS,
    *RIDER_MEANINGS,
)
RARELY_ASSIGNED = ("year", "node", "source", "target", "length_m", "length_km")  # these need a +


@lru_cache(maxsize=4096)
def plain_name(name: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def words(name: str) -> set[str]:
    """Of Fecha_Salida or FechaSalida: fecha and salida."""
    return set(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()))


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
