"""The text files of Cordeau's dial-a-ride problems, and of Li and Lim's pickup and delivery."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fleetcast.domain.errors import InputError
from fleetcast.domain.ride_instance import RideInstance

# The numbers on the first line, and on each of the others.
CORDEAU = (
    ("vehicles", "stops", "longest run", "seats", "longest ride"),
    ("id", "x", "y", "dwell", "load", "earliest", "latest"),
)
LI_LIM = (
    ("vehicles", "seats", "speed"),
    ("id", "x", "y", "load", "earliest", "latest", "dwell", "pickup", "delivery"),
)
WHOLE = {"vehicles", "stops", "seats", "id", "load", "pickup", "delivery"}
SIGNED = {"x", "y", "load"}
LARGEST = 1e9
MOST_VEHICLES = 10_000


class _Line(NamedTuple):
    path: Path
    number: int
    words: list[str]

    def error(self, cause: str, mend: str = "") -> InputError:
        return InputError(cause, source=self.path, place=f"line {self.number}", mend=mend)

    def values(self, names: tuple[str, ...]) -> dict[str, float]:
        if len(self.words) != len(names):
            raise self.error(
                f"there are {len(self.words)} values, not {len(names)}",
                f"Give {', '.join(names)}.",
            )
        return {name: self._value(name, word) for name, word in zip(names, self.words, strict=True)}

    def _value(self, name: str, word: str) -> float:
        try:
            value = float(word)
        except ValueError:
            value = math.nan
        if not abs(value) <= LARGEST:
            raise self.error(f"{name} is {word!r}, not a number of at most {LARGEST:,.0f}")
        if name in WHOLE and not value.is_integer():
            raise self.error(f"{name} is {word}, not a whole number")
        if name not in SIGNED and value < 0:
            raise self.error(f"{name} is {word}, which is negative")
        return value


def read_instance(path: str | Path) -> RideInstance:
    """The first line tells which of the two formats it is. Li and Lim's speed is not used."""
    first, *lines = _lines(Path(path))
    cordeau = len(first.words) == len(CORDEAU[0])
    if not cordeau and len(first.words) != len(LI_LIM[0]):
        raise first.error(
            "this is neither Cordeau's format nor Li and Lim's",
            f"Begin with {', '.join(CORDEAU[0])}; or with {', '.join(LI_LIM[0])}.",
        )
    head, columns = CORDEAU if cordeau else LI_LIM
    fleet, stops = first.values(head), [line.values(columns) for line in lines]
    if not (fleet["vehicles"] and fleet["seats"] and stops):
        raise first.error("a problem needs a vehicle, a seat and a line for the depot")
    if fleet["vehicles"] > MOST_VEHICLES:
        raise first.error(f"a problem may have at most {MOST_VEHICLES:,} vehicles")
    for index, (line, stop) in enumerate(zip(lines, stops, strict=True)):
        if stop["id"] != index:
            raise line.error(f"the id is {stop['id']:.0f}, not {index}", "Count up from 0.")
        if stop["latest"] < stop["earliest"]:
            raise line.error("the window ends before it starts")

    if cordeau:
        pairs, end = _cordeau_pairs(first, int(fleet["stops"]), stops)
    else:
        pairs, end = _li_lim_pairs(lines, stops), 0
    for pickup, dropoff in pairs:
        on, off = stops[pickup]["load"], stops[dropoff]["load"]
        if on <= 0 or off != -on:
            raise lines[pickup].error(
                f"the load is {on:.0f} at this pickup and {off:.0f} at its drop-off, {dropoff}",
                "Give a positive load, and its negative.",
            )

    places = [stops[index] for pair in (*pairs, (0, end)) for index in pair]
    column = {name: np.array([place[name] for place in places]) for name in columns}
    return RideInstance(
        name=Path(path).stem,
        requests=column["id"][:-2:2].astype(int),
        party=column["load"][:-2:2].astype(int),
        points=np.column_stack([column["x"], column["y"]]),
        earliest=column["earliest"],
        latest=column["latest"],
        dwell=column["dwell"],
        vehicles=int(fleet["vehicles"]),
        seats=int(fleet["seats"]),
        longest_ride=fleet.get("longest ride", math.inf),
        longest_run=fleet.get("longest run", math.inf),
        fewest_vehicles=not cordeau,
    )


def _lines(path: Path) -> list[_Line]:
    try:
        text = path.read_text(encoding="utf-8-sig")
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", source=path) from error
    except UnicodeDecodeError as error:
        raise InputError("is not a text file", source=path) from error
    lines = [_Line(path, at, line.split()) for at, line in enumerate(text.splitlines(), 1)]
    if not any(line.words for line in lines):
        raise InputError("is empty", source=path)
    return [line for line in lines if line.words]


def _cordeau_pairs(
    first: _Line, count: int, stops: list[dict[str, float]]
) -> tuple[list[tuple[int, int]], int]:
    """Also the id of the depot at which runs end. Some copies count requests instead of stops."""
    requests, second_depot = divmod(len(stops) - 1, 2)
    counts_requests = count == requests and second_depot
    if (count != 2 * requests and not counts_requests) or (second_depot and stops[-1]["load"]):
        raise first.error(
            f"{count} stops are announced, and {len(stops) - 1} lines follow the depot's",
            "Give all pickups, then their drop-offs, and at most one more depot.",
        )
    pairs = [(pickup, pickup + requests) for pickup in range(1, requests + 1)]
    return pairs, len(stops) - 1 if second_depot else 0


def _li_lim_pairs(lines: list[_Line], stops: list[dict[str, float]]) -> list[tuple[int, int]]:
    for index, stop in enumerate(stops[1:], 1):
        if bool(stop["pickup"]) == bool(stop["delivery"]):
            raise lines[index].error("a stop must name either its pickup or its delivery")
        names, named_as = ("pickup", "delivery") if stop["pickup"] else ("delivery", "pickup")
        other = int(stop[names])
        if other >= len(stops) or stops[other][named_as] != index:
            raise lines[index].error(f"its {names}, {other}, is missing or names another stop")
    return [(at, int(stop["delivery"])) for at, stop in enumerate(stops) if at and stop["delivery"]]
