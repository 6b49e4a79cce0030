"""A random share of rows that is the same at every reading, whatever follows them in the file."""

import numpy as np


def drawn(line: np.ndarray, time: np.ndarray, share: float) -> np.ndarray:
    """Which rows are in it, by a hash (SplitMix64) of their line and stamp alone."""
    if share >= 1:
        return np.ones(len(line), bool)
    bits = (line.astype(np.uint64) << 32) + time.astype(np.uint64)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ (bits >> shift)) * np.uint64(factor)
    return ((bits ^ (bits >> 31)) >> 11) < share * 2.0**53
