"""A simulated day beside the records: how long rides took, and how many vehicles had a rider."""

import numpy as np

from fleetcast.domain.clock import Calendar
from fleetcast.domain.speeds import BAND_KM, BAND_NAMES, FittedSpeeds, slots_of
from fleetcast.domain.timed_rides import LONGEST_S, SHORTEST_S
from fleetcast.sim.hours import mean_by_hour
from fleetcast.sim.simulator import Simulator


def beside_records(
    done: Simulator, start: int, end: int, speeds: FittedSpeeds | None
) -> tuple[np.ndarray, np.ndarray]:
    """`Run.rides_in` and `Run.occupied_in`.

    Unless most requests have their own recorded time, each gets the mean of the trips that `speeds`
    were fitted on, for its kind of day, hour and length. A pooled ride counts with its direct time.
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
    pooled = done.rules.service is not None
    simulated = (rides.direct_s if pooled else rides.dropoff_at - rides.boarded_at)[both]
    for total, values in zip(
        rides_in, (np.ones(len(simulated)), simulated, recorded[both]), strict=True
    ):
        np.add.at(total, cell, values)

    if pooled:  # the records are of riders who went alone, so their vehicles say nothing
        return rides_in, np.full((2, 24), np.nan)
    recorded[~known] = recorded[known].mean() if known.any() else np.nan
    spans = [
        (rides.boarded_at[served], rides.dropoff_at[served]),
        (requests.time, requests.time + recorded),
    ]
    occupied_in = np.array([mean_by_hour(*span, start, end, timezone) for span in spans])
    occupied_in[1] *= 1 if known.any() else np.nan
    return rides_in, occupied_in
