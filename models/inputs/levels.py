"""How far demand has run above or below the usual, over spans of time and space."""

from typing import NamedTuple

import numpy as np

from fleetcast.domain.clock import DAY

PRIOR_TRIPS = 4.0  # added to both sides of a ratio, which pulls it to 1 when trips are few
SHORTENED_EVERY = 13  # training windows, so that models also work with less than the lookback


class Reach(NamedTuple):
    """How far the levels look, in bins and in space."""

    history: int
    horizon: int
    lookback: int
    neighbours: np.ndarray  # [zone, k] positions


class Levels:
    """Log ratios of trips to usual trips in a zone, around it and in the whole city.

    The spans are the latest bins, in growing number, and the forecast's own time of day on
    earlier days. A bin that was not observed counts on neither side.
    """

    def __init__(
        self,
        counts: np.ndarray,
        usual: np.ndarray,
        interval: int,
        reach: Reach,
        training: bool,
    ):
        self.totals = np.zeros((len(counts) + 1, 2, counts.shape[1]))  # [time, side, zone]
        for side, values in enumerate((counts, usual)):
            np.cumsum(values, axis=0, dtype=np.float64, out=self.totals[1:, side])
        self.reach, self.training = reach, training
        self.starts, self.ends, self.pooling = _spans(reach, DAY // interval)

    def __call__(self, at: np.ndarray) -> np.ndarray:
        """The ratios before these positions: [batch, zone, ratio]."""
        earliest = (at - self._lookback(at)).clip(0)[:, None]
        starts, ends = (np.maximum(at[:, None] + x, earliest) for x in (self.starts, self.ends))
        sums = (self.totals[ends] - self.totals[starts]).astype(np.float32)
        zone = np.tensordot(sums, self.pooling, (1, 0))  # [batch, side, zone, span]
        around = sum((zone[:, :, others] for others in self.reach.neighbours.T), zone)
        city = zone.sum(2, keepdims=True)
        ratios = [
            gain * np.log((trips[:, 0] + PRIOR_TRIPS) / (trips[:, 1] + PRIOR_TRIPS))
            for trips, gain in ((zone, 3), (around, 3), (city, 4))
        ]
        return np.concatenate(np.broadcast_arrays(*ratios), axis=-1)

    def _lookback(self, at: np.ndarray) -> np.ndarray | int:
        history, lookback = self.reach.history, self.reach.lookback
        if not self.training:
            return lookback
        shorter = history * (lookback / history) ** (at % 5 / 5)
        return np.where(at % SHORTENED_EVERY == 0, shorter.astype(int), lookback)


def _spans(reach: Reach, day: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Stretches of bins relative to the origin, and which form each span [stretch, span]."""
    history, horizon, lookback = reach.history, reach.horizon, reach.lookback
    lengths = {1, max(history // 4, 1), history, 3 * history, day, 7 * day}
    spans = [[(-length, 0)] for length in sorted(lengths) if length <= lookback]
    days = range(1, lookback // day + 1)
    for chosen in dict.fromkeys(map(tuple, (days[:1], days[6::7], days))):
        if chosen:
            for start, end in ((0, horizon), (-history, 0)):
                spans.append([(start - back * day, min(end - back * day, 0)) for back in chosen])
    stretches = sorted({stretch for span in spans for stretch in span})
    pooling = np.array([[stretch in span for span in spans] for stretch in stretches], np.float32)
    starts, ends = np.array(stretches).T
    return starts, ends, pooling
