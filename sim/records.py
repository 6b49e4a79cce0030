"""A simulated day beside the records: how long rides took, and how many vehicles had a rider."""

import numpy as np

from fleetcast.domain.clock import Calendar
from fleetcast.domain.speeds import BAND_KM, BAND_NAMES, SLOT, FittedSpeeds, slots_of
from fleetcast.domain.timed_rides import LONGEST_S, SHORTEST_S
from fleetcast.sim.simulator import Simulator


def beside_records(
    done: Simulator, start: int, end: int, speeds: FittedSpeeds | None
) -> tuple[np.ndarray, np.ndarray]:
    """`Run.rides_in` and `Run.occupied_in`.

    Unless most requests have their own recorded time, each gets the mean of the trips that `speeds`
    were fitted on, for its kind of day, hour and length.
    """
    requests, rides, timezone = done.requests, done.rides, done.city.timezone
    straight_km = done.city.streets.straight_km(requests.origin, requests.destination)
    own = np.full(len(requests), np.nan) if requests.recorded_s is None else requests.recorded_s
    recorded = np.where((own >= SHORTEST_S) & (own <= LONGEST_S), own, np.nan)
    if speeds is not None and 2 * np.isfinite(recorded).sum() < len(requests):
        recorded = speeds.recorded.mean(slots_of(requests.time, speeds.timezone), straight_km)

    known, served = np.isfinite(recorded), rides.vehicle >= 0
    both, hour = known & served, Calendar.at(requests.time, timezone).hour
    cell = hour[both], np.digitize(straight_km[both], BAND_KM)
    rides_in = np.zeros((3, 24, len(BAND_NAMES)))
    simulated = (rides.dropoff_at - rides.boarded_at)[both]
    for total, values in zip(
        rides_in, (np.ones(len(simulated)), simulated, recorded[both]), strict=True
    ):
        np.add.at(total, cell, values)

    edges = np.unique([start, *range(start // SLOT * SLOT + SLOT, end, SLOT), end])
    recorded[~known] = recorded[known].mean() if known.any() else np.nan
    spans = [
        (rides.boarded_at[served], rides.dropoff_at[served]),
        (requests.time, requests.time + recorded),
    ]
    hours = Calendar.at(edges[:-1], timezone).hour
    seconds = np.bincount(hours, np.diff(edges), 24)
    occupied = [
        np.bincount(hours, np.diff(_since(begin, edges) - _since(stop, edges)), 24)
        for begin, stop in spans
    ]
    occupied_in = np.array(occupied) / np.where(seconds, seconds, np.nan)
    occupied_in[1] *= 1 if known.any() else np.nan
    return rides_in, occupied_in


def _since(events: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """[edge] the summed seconds since each of the events that came before it."""
    events, edges = np.sort(events - edges[0]), edges - edges[0]
    passed = np.searchsorted(events, edges)
    return passed * edges - np.append(0, events.cumsum())[passed]
