"""How long a search and each of its phases may run, by the clock or by a count of iterations."""

import time
from collections.abc import Iterator

CHUNK = 200  # iterations in one call of compiled code, which Ctrl-C cannot interrupt
CHUNK_SECONDS = 0.05  # by the clock, chunks stop growing at this length


class Budget:
    """With `iterations`, the clock is never read."""

    def __init__(self, seconds: float, iterations: int | None):
        self._counted = iterations is not None
        self._whole = seconds if iterations is None else iterations
        self._began, self._done = time.perf_counter(), 0
        self._chunk = CHUNK if self._counted else 1

    @property
    def left(self) -> float:
        """In iterations or in seconds."""
        spent = self._done if self._counted else time.perf_counter() - self._began
        return max(self._whole - spent, 0)

    def phase(self, share: float, most: int) -> Iterator[tuple[int, float]]:
        """Chunks for a share of what is left, and at most so many iterations.

        Each is its number of iterations, and how far the phase has come, from 0 to 1.
        """
        left, done = self.left, 0
        length = share * left
        while done < most and (spent := left - self.left) < length:
            count, before = min(self._chunk, most - done), self.left
            if self._counted:
                count = min(count, int(before))
            self._done, progress, done = self._done + count, done / most, done + count
            yield count, max(progress, spent / length)
            if not self._counted and before - self.left < CHUNK_SECONDS:
                self._chunk = min(2 * self._chunk, CHUNK)
