"""What a simulation assumes or leaves out, in sentences."""

import numpy as np

from fleetcast.domain.clock import HOUR
from fleetcast.domain.dataset import Dataset
from fleetcast.domain.demand import Trips
from fleetcast.domain.errors import listing
from fleetcast.optim.rebalancing.reach import too_far_apart
from fleetcast.sim.compare import Experiment
from fleetcast.sim.day import Day
from fleetcast.sim.requests import OWN
from fleetcast.workflows.simulation.coverage import road_warnings
from fleetcast.workflows.simulation.days import (
    SWEPT_FLEETS,
    SimSettings,
    least_fleet,
    rounded_fleet,
)


def warnings_of(dataset: Dataset, plan: Experiment) -> list[str]:
    """Why the figures may mislead."""
    city, first = plan.city, plan.days[0]
    trips = first.demand if isinstance(first.demand, Trips) else None
    warnings = road_warnings(dataset, city.streets, trips)
    if city.speeds and city.speeds.fitted_until > first.start:
        warnings.append("Warning: the speeds were fitted on trips of the simulated time or later.")
    if city.speeds and city.speeds.timezone != city.timezone:
        warnings.append(
            f"Warning: the speeds go by the clock of {city.speeds.timezone}, and the data by that "
            f"of {city.timezone}. Check data.timezone."
        )
    times = (city.travel_at(at).travel_time for at in range(first.start, first.end, HOUR))
    warnings += too_far_apart(plan.policies, times, city.travel.interval)
    if dataset.rentals:
        warnings.append(
            "Warning: these trips are bike or scooter rentals, which nobody drives to the rider. "
            "The waits and empty driving are those of a service that does not exist."
        )
    return warnings


def assumptions_of(dataset: Dataset, sim: SimSettings, plan: Experiment) -> list[str]:
    notes, peak = [], max(plan.rules.shifts or [0])
    if peak > plan.fleets[0]:
        notes.append(f"sim.shifts has up to {peak:,} on duty, and a smaller sim.fleet caps that.")
    if 0 < peak < plan.fleets[-1]:
        notes.append(
            f"Warning: sim.shifts never has more than {peak:,} on duty. The rest of a larger "
            "sim.fleet serves nobody, and still counts in the figures for each vehicle."
        )
    if sim.fleet is None:
        usual = SWEPT_FLEETS.index(1) - len(SWEPT_FLEETS)
        middle = plan.fleets[usual if len(plan.fleets) >= len(SWEPT_FLEETS) else 0]
        if middle <= max(rounded_fleet(least_fleet(dataset)), 2):
            size = "is about one vehicle for each zone, which covers the busiest hour"
        else:
            size = "was sized for the busiest hour"
        notes.append(f"The fleet {size}; sim.fleet sets your own.")
    notes += _sharing_notes(sim, plan)
    if plan.city.streets.road_node is None:
        notes.append(f"Without roads, vehicles drive {sim.detour:g} times the straight line.")
    replayed = [day for day in plan.days if isinstance(day.demand, Trips)]
    if len(replayed) < len(plan.days):
        notes.append("Destinations are modelled: each counted pickup gets one from past shares.")
    pickups = sum(dataset.demand.counts[_bins(day, dataset)].sum() for day in replayed)
    if (left_out := int(pickups) - sum(len(day.demand) for day in replayed)) > 0:
        notes.append(
            f"{left_out:,} pickups have no drop-off in the study area and are not simulated."
        )
    return notes


def _sharing_notes(sim: SimSettings, plan: Experiment) -> list[str]:
    trips = [day.demand for day in plan.days if isinstance(day.demand, Trips)]
    own = [name for name in OWN if any(getattr(each, name) is not None for each in trips)]
    terms = [service.terms for service in plan.services.values() if service]
    if not terms:
        return [f"Riders' own {listing(own)} count only where rides are pooled."] * bool(own)
    limits = {"a pickup within": terms[0].pickup_within, "a delay of at most": terms[0].max_delay}
    promised = [f"{words} {limit:g} s" for words, limit in limits.items() if limit < np.inf]
    notes = [
        f"Riders are promised {' and '.join(promised) or 'no limit on waits or delay'}"
        + (f", and their own {listing(own)} count where they have them." if own else ".")
    ]
    parties, waits, delays = (
        np.concatenate([[], *(x for each in trips if (x := getattr(each, name)) is not None)])
        for name in OWN
    )
    if np.nanmin([*limits.values(), *np.unique(waits), *np.unique(delays)]) < sim.match_interval:
        notes.append(
            f"Warning: a request waits up to sim.match_interval={sim.match_interval} s for its "
            "batch, which alone can pass a rider's limits."
        )
    if not sim.prices and np.nanmax(np.append(waits, terms[0].pickup_within)) > sim.max_wait:
        notes.append(
            f"Warning: a request without a vehicle leaves after sim.max_wait={sim.max_wait:g} s, "
            "even if its limit on waiting is longer."
        )
    for seats in sorted({each.seats for each in terms} - {1}):
        if large := int((parties > seats).sum()):
            notes.append(
                f"Warning: {large:,} of the parties need more than {seats} seats, and go unserved."
            )
    if sim.prices:
        notes.append(
            f"These are assumptions: a ride is worth from 0 to {sim.ride_value:g}, a rider's "
            f"minute {sim.time_value:g}, and a minute of driving costs {sim.driving_cost:g}."
        )
    return notes


def _bins(day: Day, dataset: Dataset) -> slice:
    """The bins that lie wholly in the day."""
    demand = dataset.demand
    return slice(demand.bin_of(day.start - 1) + 1, demand.bin_of(day.end))
