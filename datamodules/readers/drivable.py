"""Which OpenStreetMap ways a car may drive, and in which directions."""

from collections.abc import Mapping

_MAIN = {"motorway", "trunk", "primary", "secondary", "tertiary"}
_MINOR = {"unclassified", "residential", "living_street", "service", "road"}
_CLASSES = _MAIN | {f"{name}_link" for name in _MAIN} | _MINOR
_BARRED_SERVICES = {"parking_aisle", "parking", "driveway", "drive-through", "emergency_access"}
_BARRED_SERVICES |= {"private", "bus"}
_BARRED_ACCESS = {"no", "private", "permit", "restricted", "official", "military", "emergency"}
_BARRED_ACCESS |= {"bus", "psv", "delivery", "agricultural", "forestry"}
_ACCESS_KEYS = ("motorcar", "motor_vehicle", "vehicle", "access")  # the most specific first
_ONEWAY_KEYS = ("oneway:motorcar", "oneway:motor_vehicle", "oneway:vehicle", "oneway")
KEYS = ("highway", "area", "service", "junction", *_ACCESS_KEYS, *_ONEWAY_KEYS)  # all that count


def is_drivable(tags: Mapping[str, str]) -> bool:
    """A reversible lane is not: its direction goes by the hour, so neither can be relied on."""
    if tags.get("highway") not in _CLASSES or tags.get("area") == "yes":
        return False
    if tags.get("service") in _BARRED_SERVICES or _first(tags, _ONEWAY_KEYS) == "reversible":
        return False
    return any(who.strip() not in _BARRED_ACCESS for who in _first(tags, _ACCESS_KEYS).split(";"))


def directions(tags: Mapping[str, str]) -> tuple[bool, bool]:
    """Whether a car may go along the order of a way's nodes, and against it."""
    oneway = _first(tags, _ONEWAY_KEYS)
    if oneway in ("-1", "reverse"):
        return False, True
    if oneway in ("no", "false", "0", "alternating"):
        return True, True
    circle = tags.get("junction") in ("roundabout", "circular")
    implied = circle or tags.get("highway") == "motorway"
    return True, not (implied or oneway in ("yes", "true", "1"))


def _first(tags: Mapping[str, str], keys: tuple[str, ...]) -> str:
    for key in keys:
        if (value := tags.get(key)) and value != "unknown":
            return value.lower()
    return ""
