"""Sharing a ride's time among its links (the on-demand transport thesis, 2.3.3.3 and 2.4)."""

from itertools import pairwise

import numpy as np

from fleetcast.domain.compiled import compiled

MOST_CORRELATION = 0.8
FEWEST_RIDES = 10  # on a link, for its values to be updated
SETTLED = 0.01  # the share by which no value moves any more
LEAST_VARIANCE = 1e-9


def static_correlation(links: int, alpha: float) -> np.ndarray:
    """[place, place] in a path (figure 2.1). With an infinite `alpha`, links are independent."""
    gap = abs(np.arange(links)[:, None] - np.arange(links))
    return np.where(gap, 1 / (alpha * gap.clip(1) + 1), 1).astype(np.float32)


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
    links, fixed = len(mean), True
    times, share, spread = np.empty(links), np.empty(links), np.empty(links)
    for one in range(links):
        spread[one] = max(variance[one], LEAST_VARIANCE) ** 0.5  # 0 once the link is fixed
    while fixed:
        rest, total, independent, fixed = seconds, 0.0, 0.0, False
        for one in range(links):
            together = 0.0
            for other in range(links):
                together += correlation[one, other] * spread[other]
            share[one] = spread[one] * together
            total, independent = total + share[one], independent + spread[one] ** 2
            rest -= mean[one] if spread[one] else floor[one]
        for one in range(links):
            if spread[one]:
                own = (
                    share[one] / total if total > LEAST_VARIANCE else spread[one] ** 2 / independent
                )
                times[one] = mean[one] + own * rest
                if times[one] < floor[one]:
                    times[one], spread[one], fixed = floor[one], 0.0, True
    return times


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
    lengths, rides = np.diff(first), np.bincount(used, minlength=len(km))
    times = km[used] * np.repeat(seconds / np.add.reduceat(km[used], first[:-1]), lengths)  # 2.19
    mean, variance = _moments(used, times, rides)
    static, moved = static_correlation(lengths.max(), alpha), np.zeros(len(km))
    correlations = [static[:links, :links].copy() if beta else static for links in lengths]
    spans = [slice(begin, end) for begin, end in pairwise(first)]
    for _ in range(rounds):
        means, variances, floors, moves = (each[used] for each in (mean, variance, floor, moved))
        for span, total, correlation in zip(spans, seconds, correlations, strict=True):
            if beta:
                progress(correlation, moves[span], beta)
            times[span] = allocate(total, means[span], variances[span], floors[span], correlation)
        before = np.array([mean, variance])
        mean, variance = after = np.where(
            rides < FEWEST_RIDES, before, _moments(used, times, rides)
        )
        moved = mean - before[0]
        if (abs(after - before) <= SETTLED * before).all():
            break
    return mean, rides


def _moments(used: np.ndarray, times: np.ndarray, rides: np.ndarray) -> np.ndarray:
    """[mean or variance, link] (2.17 and 2.18)."""
    count = np.maximum(rides, 1)
    mean = np.bincount(used, times, len(rides)) / count
    return np.array([mean, np.bincount(used, (times - mean[used]) ** 2, len(rides)) / count])
