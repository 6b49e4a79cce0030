"""Quoting a ride: Sabarshad (2015), chapter 3. Money, and times in minutes unless named `_s`."""

import numpy as np
from scipy.optimize import brentq

from fleetcast.domain.compiled import compiled
from fleetcast.optim.rides.insertion import Weights, insert, remove
from fleetcast.optim.rides.pooling import Search, best_place
from fleetcast.optim.rides.stops import Ways


def social_cost(driving_cost: float, time_value: float, look_ahead: float) -> Weights:
    """Equation 2.5, on ways in minutes. A long list is dear, as it delays those yet to call.

    The text's weights are `driving_cost` = gamma and `time_value` = 1 - gamma.
    """
    return Weights(
        driving=float(driving_cost),
        arrival=float(time_value),
        others_arrival=float(time_value),
        busy_squared=float(time_value * look_ahead),
    )


def queue_toll(top_value: float, time_value: float, ride: float) -> tuple[float, float]:
    """The best rate of riders for a vehicle as an M/M/1 queue, and the toll that gives it.

    Equations 2.9 and 3.4, where a further rider is worth `top_value` less that rate.
    """
    service = 1 / ride

    def gain(rate: float) -> float:
        return (top_value - rate) * (service - rate) ** 2 - time_value * service

    if gain(0) <= 0 or not time_value:
        return 0.0, 0.0
    rate = brentq(gain, 0, min(service, top_value))
    return rate, time_value * rate / (service - rate) ** 2


@compiled
def quote(
    stops: np.ndarray,
    ways: Ways,
    search: Search,
    riders: np.ndarray,
    value: np.ndarray,
    fare: float,
    price: np.ndarray,
) -> None:
    """One by one, offer riders their cheapest place, and fill in its `price`.

    That is the `fare`, or if it is NaN what the ride costs others. A rider accepts if their
    `value` covers the price and their own time.
    """
    for each, rider in enumerate(riders):
        cost, pickup_after, dropoff_after = best_place(stops, ways, search, rider, np.inf)
        if cost < np.inf:
            insert(stops, ways, rider, pickup_after, dropoff_after)
            own = search.weights.arrival * (stops[rider + 1].early - stops[rider].earliest)
            price[each] = max(cost - own, 0.0) if np.isnan(fare) else fare
            if value[each] - own < price[each]:
                remove(stops, ways, rider)
