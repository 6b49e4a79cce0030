"""Vehicles' lists of stops, as one table that compiled code can walk and a copy can save.

Stops come in pairs. A rider is the even row of their pickup, and the next row is their drop-off.
A vehicle is the row of its start, and the next is its end, so a limit on its run is a limit on a
ride like any other. Vehicles come first. Each list is linked from a start to its end.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

NOWHERE = -1  # as a row: none. As the node of a vehicle's end: wherever its last stop is

STOP = np.dtype(
    [
        # What is asked. Times are those at which service starts.
        ("node", np.int32),
        ("load", np.int32),  # seats that are taken here, or given up if negative
        ("earliest", float),
        ("latest", float),
        ("dwell", float),
        ("longest", float),  # from leaving the pair's first stop to reaching its second
        ("seats", np.int32),  # at a vehicle's start
        # Where it stands.
        ("vehicle", np.int32),
        ("previous", np.int32),
        ("next", np.int32),
        ("leg", float),  # the time to drive to the next stop
        ("leg_cost", float),
        # What follows from that: see `schedule.retime`.
        ("early", float),  # the earliest and the latest time in any valid schedule
        ("late", float),
        ("aboard", np.int32),  # on leaving
        ("pickups_left", np.int32),  # from here on
        ("dropoffs_left", np.int32),
        ("limited", np.bool_),  # at a start: whether the list has any limit on a ride or run
        # Scratch of `schedule.feasible`.
        ("trial", float),
        ("elapsed", float),
    ],
    align=True,
)


class Ways(NamedTuple):
    """Drives between nodes. Unlike other matrices these are [to, from], which is how they are read.

    No drive may be quicker by way of a third node, or some valid insertions are overlooked.
    """

    time: np.ndarray
    pace: float  # a factor on `time`
    cost: np.ndarray  # what the driving is counted in, such as km


@dataclass(frozen=True)
class Pairs:
    """Riders with their pickup and drop-off, or vehicles with their start and end."""

    node: np.ndarray  # [pair, 2]
    size: np.ndarray  # [pair] the party, or the seats
    earliest: np.ndarray  # [pair, 2]
    latest: np.ndarray  # [pair, 2]
    dwell: np.ndarray  # [pair, 2]
    longest: np.ndarray  # [pair] ride or run

    @classmethod
    def of(
        cls,
        node: ArrayLike,
        size: ArrayLike = 1,
        earliest: ArrayLike = 0.0,
        latest: ArrayLike = np.inf,
        dwell: ArrayLike = 0.0,
        longest: ArrayLike = np.inf,
    ) -> "Pairs":
        """All but `node` may be given once for all."""
        node = np.asarray(node, int).reshape(-1, 2)
        earliest, latest, dwell = (np.full(node.shape, x, float) for x in (earliest, latest, dwell))
        size, longest = np.full(len(node), size, int), np.full(len(node), longest, float)
        return cls(node, size, earliest, latest, dwell, longest)

    def __len__(self) -> int:
        return len(self.node)

    def take(self, rows: np.ndarray | slice) -> "Pairs":
        return Pairs(*(values[rows] for values in vars(self).values()))


def stop_table(vehicles: Pairs, riders: Pairs) -> np.ndarray:
    """Each vehicle goes straight to its end. Its list needs `schedule.retime` before any use."""
    stops = np.zeros(2 * (len(vehicles) + len(riders)), STOP)
    for name in ("node", "earliest", "latest", "dwell"):
        stops[name] = np.concatenate([getattr(vehicles, name), getattr(riders, name)]).ravel()
    stops["longest"] = np.concatenate([vehicles.longest, riders.longest]).repeat(2)
    stops["vehicle"] = stops["previous"] = stops["next"] = NOWHERE
    starts = 2 * np.arange(len(vehicles))
    stops["load"][2 * len(vehicles) :] = np.outer(riders.size, [1, -1]).ravel()
    stops["seats"][starts], stops["vehicle"][: 2 * len(vehicles)] = vehicles.size, starts.repeat(2)
    stops["next"][starts], stops["previous"][starts + 1] = starts + 1, starts
    return stops


def listed(stops: np.ndarray, vehicle: int) -> list[int]:
    """The rows of a vehicle's list, from its start to its end."""
    rows, following = [vehicle], stops["next"]
    while rows[-1] != vehicle + 1:
        rows.append(int(following[rows[-1]]))
    return rows
