"""Many small regression trees at once, each grown only along the branch that today falls in."""

import numpy as np


def same_leaf(
    past: np.ndarray,
    now: np.ndarray,
    target: np.ndarray,
    leaf_days: int,
    random: np.random.Generator | None = None,
) -> np.ndarray:
    """[day, tree] whether a day shares today's leaf in a CART tree (Breiman et al. 1984).

    The trees predict `target[day, tree]` from `past[day, tree, feature]`, and today has
    `now[tree, feature]`. With `random` they are a forest's: the days are drawn with replacement,
    and each split is tried on a third of the features.
    """
    days, trees, features = past.shape
    drawn = np.ones((days, trees))
    if random is not None:
        drawn = random.multinomial(days, np.full(days, 1 / days), trees).T.astype(float)
    order = past.argsort(0, kind="stable")
    rising = np.take_along_axis(past, order, 0)
    together, growing = np.ones((days, trees), bool), np.arange(trees * (days > 1))
    while len(growing):
        weight = (drawn * together)[order[:, growing], growing[:, None]]  # [rank, tree, feature]
        value = target[order[:, growing], growing[:, None]]
        gain, threshold = _splits(rising[:, growing], weight, value, leaf_days)
        if random is not None:  # of those that can be split on
            rank = (random.random(gain.shape[1:]) - gain.any(0)).argsort(1).argsort(1)
            gain *= rank < max(features // 3, 1)
        cut, feature = np.divmod(
            gain.transpose(1, 0, 2).reshape(len(growing), -1).argmax(1), features
        )
        best = cut, np.arange(len(growing)), feature
        splits = gain[best] > 0
        growing, feature, limit = growing[splits], feature[splits], threshold[best][splits]
        together[:, growing] &= (past[:, growing, feature] <= limit) == (
            now[growing, feature] <= limit
        )
    return together


def _splits(
    rising: np.ndarray, weight: np.ndarray, value: np.ndarray, leaf_days: int
) -> tuple[np.ndarray, np.ndarray]:
    """For a cut after each rank but the last: the fall in squared error, and its threshold."""
    inside, total = weight > 0, weight.sum(0)
    off = weight * (value - (weight * value).sum(0) / total)
    left, count = weight.cumsum(0)[:-1], inside.cumsum(0)[:-1]
    following = np.minimum.accumulate(np.where(inside, rising, np.inf)[::-1])[::-1][1:]
    allowed = inside[:-1] & (following > rising[:-1])
    allowed &= (count >= leaf_days) & (inside.sum(0) - count >= leaf_days)
    gain = off.cumsum(0)[:-1] ** 2 * total / (left * (total - left)).clip(1)
    return np.where(allowed & (gain > 1e-12), gain, 0), (rising[:-1] + following) / 2
