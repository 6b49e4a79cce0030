"""Each pair's few best ways by line, with at most one change and a feeder at either end."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from fleetcast.domain.compiled import compiled
from fleetcast.domain.feeders import Lines
from fleetcast.optim.feeders.problem import DOOR_TO_DOOR, FEEDER, LINE, Options, Tastes

CHANGE_KM = 0.3  # in a straight line
# A pair keeps its two best ways on foot, and the best with a feeder first, last, and at both ends.
SLOTS = 5
SECOND_BEST_WITHIN = 1200  # seconds


class Access(NamedTuple):
    """Ways between zones and calls, in one direction, sorted by zone."""

    zone: np.ndarray
    call: np.ndarray
    region: np.ndarray  # -1 on foot
    seconds: np.ndarray
    fare: np.ndarray

    def take(self, rows: np.ndarray) -> "Access":
        return Access(*(column[rows] for column in self))


@dataclass(frozen=True, eq=False)
class DoorToDoor:
    region: np.ndarray  # [pair]; -1 unless both ends are in one
    seconds: np.ndarray
    fare: np.ndarray


class _Ends(NamedTuple):
    first: np.ndarray  # [zone + 1]
    call: np.ndarray
    fed: np.ndarray
    cost: np.ndarray  # in seconds on a line


class _Changes(NamedTuple):
    first: np.ndarray  # [from pattern * patterns + to pattern]
    off: np.ndarray
    on: np.ndarray
    walk: np.ndarray


def options_for(
    pairs: np.ndarray,
    lines: Lines,
    plane: np.ndarray,
    access: tuple[Access, Access],
    direct: DoorToDoor,
    waits: np.ndarray,
    walk_pace: float,
    tastes: Tastes,
) -> Options:
    """For [pair, 2] zones. They are ranked at today's [line] `waits`, and at the full fare.

    `plane` has the calls in km, and `access` leads to them and from them.
    """
    patterns, zones = (
        len(lines.line_of),
        max(pairs.max(), *(x.zone.max(initial=0) for x in access)) + 1,
    )

    def ranked(ways: Access) -> _Ends:
        fed = ways.region >= 0
        by_feeder = (tastes.on_demand * ways.seconds + ways.fare) / tastes.transit
        first = np.searchsorted(ways.zone, np.arange(zones + 1))
        return _Ends(first, ways.call, fed.astype(int), np.where(fed, by_feeder, ways.seconds))

    changes, line_of = _changes(lines, plane, walk_pace), lines.line_of[lines.pattern_of]
    cost, best = np.full((len(pairs), SLOTS), np.inf), np.full((len(pairs), SLOTS, 4), -1)
    calls = lines.pattern_of, line_of, lines.time, waits[line_of]
    _best_ways(pairs, ranked(access[0]), ranked(access[1]), changes, *calls, patterns, cost, best)
    cost[cost[:, 1] > cost[:, 0] + SECOND_BEST_WITHIN, 1] = np.inf

    pair, slot = np.nonzero(np.isfinite(cost))
    start, end, change, _ = best[pair, slot].T
    first, last, changed = access[0].take(start), access[1].take(end), change >= 0
    off, on, walk = (np.append(column, 0)[change] for column in changes[1:])
    ridden = np.c_[first.call, np.where(changed, off, last.call), on, last.call * changed].reshape(
        -1, 2, 2
    )
    regions, seconds = np.c_[first.region, last.region], np.c_[first.seconds, last.seconds]
    boarded = np.where(np.c_[np.ones_like(changed), changed], lines.pattern_of[ridden[:, :, 0]], -1)
    by_line = (
        np.where(slot < 2, LINE, FEEDER),
        np.c_[boarded, np.where(regions < 0, -1, regions + patterns)],
        ridden,
        walk + (seconds * (regions < 0)).sum(1),
        np.diff(lines.time[ridden]).sum((1, 2)),
        seconds * (regions >= 0),
        first.fare + last.fare,
    )
    inside = np.flatnonzero(direct.region >= 0)
    none, zero = np.full(len(inside), -1), np.zeros(len(inside))
    by_vehicle = (
        np.full(len(inside), DOOR_TO_DOOR),
        np.c_[none, none, direct.region[inside] + patterns, none],
        np.zeros((len(inside), 2, 2), int),
        *(zero, zero, np.c_[direct.seconds[inside], zero], direct.fare[inside]),
    )
    order = np.argsort(pair := np.r_[pair, inside], kind="stable")
    columns = (np.concatenate(both)[order] for both in zip(by_line, by_vehicle, strict=True))
    return Options(np.searchsorted(pair[order], np.arange(len(pairs) + 1)), *columns)


def _changes(lines: Lines, plane: np.ndarray, walk_pace: float) -> _Changes:
    """From each call to the nearest one of every other line's pattern nearby."""
    near = KDTree(plane).query_pairs(CHANGE_KM, output_type="ndarray")
    off, on = np.r_[near, near[:, ::-1]].T
    pattern, patterns = lines.pattern_of, len(lines.line_of)
    usable = lines.line_of[pattern[off]] != lines.line_of[pattern[on]]
    usable &= ~lines.closed[1, off] & ~lines.closed[0, on]
    off, on = off[usable], on[usable]
    km, key = np.hypot(*(plane[off] - plane[on]).T), pattern[off] * patterns + pattern[on]
    order = np.lexsort((on, km, off, key))
    kept = order[np.diff((key * len(pattern) + off)[order], prepend=-1) != 0]
    first = np.searchsorted(key[kept], np.arange(patterns**2 + 1))
    return _Changes(first, off[kept], on[kept], km[kept] * walk_pace)


@compiled
def _best_ways(
    pairs: np.ndarray,
    starts: _Ends,
    ends: _Ends,
    changes: _Changes,
    pattern_of: np.ndarray,
    line_of: np.ndarray,
    time: np.ndarray,
    wait: np.ndarray,
    patterns: int,
    cost: np.ndarray,
    best: np.ndarray,
) -> None:
    """`best[pair, slot]` is its start, its end, its change or -1, and a code of its lines."""
    for pair in range(len(pairs)):
        origin, destination = pairs[pair, 0], pairs[pair, 1]
        for start in range(starts.first[origin], starts.first[origin + 1]):
            for end in range(ends.first[destination], ends.first[destination + 1]):
                on, off = starts.call[start], ends.call[end]
                least, via = np.inf, -1
                if pattern_of[on] == pattern_of[off] and on < off:
                    least = 0.0
                key = pattern_of[on] * patterns + pattern_of[off]
                for change in range(changes.first[key], changes.first[key + 1]):
                    leaves, joins = changes.off[change], changes.on[change]
                    added = time[leaves] - time[joins] + changes.walk[change] + wait[off]
                    if on < leaves and joins < off and added < least:
                        least, via = added, change
                least += time[off] - time[on] + wait[on] + starts.cost[start] + ends.cost[end]
                code, fed = (
                    line_of[on] * patterns + line_of[off],
                    starts.fed[start] + 2 * ends.fed[end],
                )
                slot = fed + 1
                if fed == 0 and (least < cost[pair, 0] or code == best[pair, 0, 3]):
                    slot = 0
                if least >= cost[pair, slot]:
                    continue
                if slot == 0 and code != best[pair, 0, 3]:
                    cost[pair, 1] = cost[pair, 0]
                    for field in range(4):
                        best[pair, 1, field] = best[pair, 0, field]
                cost[pair, slot], best[pair, slot, 3] = least, code
                best[pair, slot, 0], best[pair, slot, 1], best[pair, slot, 2] = start, end, via
