"""Sharing a ride's time among its links (the on-demand transport thesis, 2.3.3.3 and 2.4)."""

import numpy as np

from fleetcast.domain.compiled import compiled

MOST_CORRELATION = 0.8
FEWEST_RIDES = 10  # on a link, for its values to be updated
SETTLED = 0.01  # the share by which no value moves any more
LEAST_VARIANCE = 1e-9


@compiled
def static_correlation(links: int, alpha: float) -> np.ndarray:
    """[place, place] in a path (figure 2.1). With an infinite `alpha`, links are independent."""
    correlation = np.eye(links)
    for gap in range(1, links):
        value = 1 / (alpha * gap + 1)
        for place in range(links - gap):
            correlation[place, place + gap] = correlation[place + gap, place] = value
    return correlation


@compiled
def progress(correlation: np.ndarray, moved: np.ndarray, beta: float) -> None:
    """Raise it where two links' means `moved` the same way, and lower it where not (2.16)."""
    for one in range(len(moved)):
        for other in range(len(moved)):
            trend, value = np.sign(moved[one] * moved[other]), correlation[one, other]
            if trend != 0 and one != other and abs(value) <= MOST_CORRELATION:
                correlation[one, other] += beta * (trend * MOST_CORRELATION - value)


@compiled
def allocate(
    seconds: float,
    mean: np.ndarray,
    variance: np.ndarray,
    floor: np.ndarray,
    correlation: np.ndarray,
) -> np.ndarray:
    """The likeliest link times that add up to `seconds` (2.7 to 2.14).

    A link that falls below its `floor` is fixed there and leaves every sum. Where the correlations
    give the path no positive variance, the links count as independent.
    """
    links = len(mean)
    times, share = mean.copy(), np.empty(links)
    spread = np.sqrt(np.maximum(variance, LEAST_VARIANCE))  # 0 once a link is fixed
    while spread.any():
        for one in range(links):
            together = 0.0
            for other in range(links):
                together += correlation[one, other] * spread[other]
            share[one] = spread[one] * together
        if share.sum() <= LEAST_VARIANCE:
            share = spread**2
        rest, fixed = (seconds - np.where(spread > 0, mean, floor).sum()) / share.sum(), False
        for free in np.flatnonzero(spread):
            times[free] = mean[free] + share[free] * rest
            if times[free] < floor[free]:
                times[free], spread[free], fixed = floor[free], 0.0, True
        if not fixed:
            break
    return times


@compiled
def link_means(
    first: np.ndarray,
    used: np.ndarray,
    seconds: np.ndarray,
    km: np.ndarray,
    floor: np.ndarray,
    alpha: float,
    beta: float,
    rounds: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Each link's mean time and its number of rides. Ride r takes `used[first[r]:first[r + 1]]`."""
    times, lengths = np.empty(len(used)), np.diff(first)
    for ride, total in enumerate(seconds):
        own = km[used[first[ride] : first[ride + 1]]]
        times[first[ride] : first[ride + 1]] = total * own / own.sum()  # 2.19
    rides = np.bincount(used, minlength=len(km))
    mean, variance = _moments(used, times, rides)
    static, moved = static_correlation(lengths.max(), alpha).astype(np.float32), np.zeros(len(km))
    correlations = [static[:links, :links].copy() if beta else static for links in lengths]
    for _ in range(rounds):
        for ride, total in enumerate(seconds):
            path, correlation = used[first[ride] : first[ride + 1]], correlations[ride]
            if beta:
                progress(correlation, moved[path], beta)
            times[first[ride] : first[ride + 1]] = allocate(
                total, mean[path], variance[path], floor[path], correlation
            )
        new_mean, new_variance = _moments(used, times, rides)
        new_mean = np.where(rides < FEWEST_RIDES, mean, new_mean)
        new_variance = np.where(rides < FEWEST_RIDES, variance, new_variance)
        moved = new_mean - mean
        settled = (np.abs(moved) <= SETTLED * mean).all()
        settled &= (np.abs(new_variance - variance) <= SETTLED * variance).all()
        mean, variance = new_mean, new_variance
        if settled:
            break
    return mean, rides


@compiled
def _moments(
    used: np.ndarray, times: np.ndarray, rides: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """2.17 and 2.18."""
    count = np.maximum(rides, 1)
    mean = np.bincount(used, times, len(rides)) / count
    return mean, np.bincount(used, (times - mean[used]) ** 2, len(rides)) / count
