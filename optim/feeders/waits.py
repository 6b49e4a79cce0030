"""The waits at which the riders whom a service draws fit into it.

A region's vehicles are idle, on the way to a rider, or carrying one, and only the idle ones
shorten the wait. Past the pickup time at which a fleet carries most, riders queue instead.
"""

import numpy as np

from fleetcast.domain.compiled import compiled
from fleetcast.optim.feeders.choice import Choices, Market

TOLERANCE = 0.05  # seconds
FULL_STEPS, MOST_STEPS = 8, 400  # after the first few, steps are damped
LONGEST_STEP = 1800.0


def settled(
    market: Market, period: int, units: np.ndarray, factor: float, extra: np.ndarray
) -> tuple[np.ndarray, Choices]:
    """[service] waits, and the choices at them.

    `extra` is a guess of what crowding adds, and is updated for the next call.
    """
    problem = market.problem
    least, supply = problem.least_waits(period, units), problem.supply(units)
    room, waits = problem.room(period, units), least + extra
    fleet = problem.crossing, 2.0 * problem.dwell, problem.occupancy * problem.seconds[period]
    for step in range(MOST_STEPS):
        choices = market.choices(waits, factor)
        move = np.zeros(len(waits))
        _moves(choices, problem.time_value, waits, least, supply, room, *fleet, move)
        if np.abs(move).max() < TOLERANCE or step == MOST_STEPS - 1:
            break
        waits = waits + move * (1 if step < FULL_STEPS else (2 / step) ** 0.5)
    np.subtract(waits, least, out=extra, where=np.isfinite(least))
    return waits, choices


@compiled
def _moves(
    choices: Choices,
    time_value: np.ndarray,
    waits: np.ndarray,
    least: np.ndarray,
    supply: np.ndarray,
    room: np.ndarray,
    crossing: np.ndarray,
    dwell: float,
    per_rate: float,
    move: np.ndarray,
) -> None:
    """Each service's step to its own balance, were its demand exponential in its wait."""
    patterns = len(waits) - len(crossing)
    for service in range(len(waits)):
        if supply[service] == 0:
            continue
        wait, load, used = waits[service], choices.load[service], choices.used[service]
        if used < 1e-9 or load < 1e-9:
            move[service] = least[service] - wait
            continue
        decay = max(time_value[service] * choices.slope[service] / used, 1e-9)
        if service < patterns:
            step = np.log(load / room[service]) / decay
            move[service] = max(min(step, LONGEST_STEP), least[service] - wait)
            continue
        squared, ride = crossing[service - patterns] ** 2, choices.driven[service] / used + dwell
        fleet, low, high = supply[service], least[service], wait + LONGEST_STEP
        longest = _longest_pickup(fleet, squared, ride)
        while high - low > TOLERANCE / 100:
            middle = (low + high) / 2
            pickup = min(middle, longest)
            carried = per_rate * (fleet - squared / pickup**2) / (ride + pickup)
            if carried < load * np.exp(decay * (wait - middle)):
                low = middle
            else:
                high = middle
        move[service] = low - wait


@compiled
def _longest_pickup(fleet: float, squared: float, ride: float) -> float:
    """The u at which (fleet - squared / u²) / (ride + u) is greatest, by Newton's method."""
    u = (3 * squared / fleet) ** 0.5 + (2 * squared * ride / fleet) ** (1 / 3)
    for _ in range(8):
        u -= (fleet * u**3 - 3 * squared * u - 2 * squared * ride) / (
            3 * fleet * u**2 - 3 * squared
        )
    return u
