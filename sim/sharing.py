"""What pooling and prices did in a simulated day."""

import numpy as np

from fleetcast.domain.simulation import Money, Sharing
from fleetcast.sim.hours import mean_by_hour
from fleetcast.sim.operators.pricing import Pricing
from fleetcast.sim.simulator import Simulator


def sharing_of(done: Simulator, start: int, end: int) -> Sharing | None:
    if (service := done.rules.service) is None:
        return None
    rides, fleet, terms = done.rides, done.fleet, service.terms
    served = rides.vehicle >= 0
    party = done.requests.own("party", 1)[served].clip(max=terms.seats)

    # All pickups and drop-offs, by vehicle and time. Each vehicle ends empty, so sums run on.
    time = np.append(rides.pickup_at[served], rides.dropoff_at[served])
    order = np.lexsort((time, np.tile(rides.vehicle[served], 2)))
    time, seats = time[order], np.append(party, -party)[order].cumsum()[:-1]
    bookings = np.repeat([1, -1], len(party))[order].cumsum()[:-1]
    together = np.empty(len(time))  # seconds with several aboard, up to each event
    together[order] = np.append(0, (np.diff(time) * (bookings > 1)).cumsum())[: len(time)]
    on, off = together.reshape(2, -1)
    carrying = [
        mean_by_hour(time[:-1][taken], time[1:][taken], start, end, done.city.timezone)
        for taken in seats == np.arange(1, terms.seats + 1)[:, None]
    ]

    delay = rides.dropoff_at - done.requests.time - terms.boarding_time - rides.direct_s
    direct_km = float(rides.direct_km[served].sum())
    return Sharing(
        seats=terms.seats,
        mean_delay_s=_mean(delay[served]),
        shared_share=_mean(off > on),
        km_per_ride=float(fleet.empty_km + fleet.loaded_km) / (len(party) or np.nan),
        direct_km=direct_km,
        km_saved=direct_km - float(fleet.loaded_km),
        broken_promises=int((rides.late_s > 0).sum()),
        latest_s=float(rides.late_s[served].max(initial=0)),
        served_direct_s=_mean(rides.direct_s[served]),
        unserved_direct_s=_mean(rides.direct_s[~served & np.isfinite(rides.direct_s)]),
        carrying_in=np.array(carrying),
    )


def money_of(done: Simulator) -> Money | None:
    if not isinstance(pricing := done.rules.service, Pricing):
        return None
    rides, served = done.rides, done.rides.vehicle >= 0
    return Money(
        prices=pricing.rule,
        welfare=pricing.welfare(done.requests, done.fleet, rides),
        revenue=float(rides.price[served].sum()),
        refused_quotes=int(np.isfinite(rides.price[~served]).sum()),
    )


def _mean(values: np.ndarray) -> float:
    return float(values.mean()) if len(values) else np.nan
