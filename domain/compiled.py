"""Inner loops as machine code, compiled on first use and kept for later runs.

Plain loops over arrays that the caller made compile many times faster than calls to NumPy do.
"""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., object])


def compiled(function: F) -> F:
    try:
        return cast(F, numba.njit(cache=True, nogil=True)(function))
    except RuntimeError:  # no folder can be written
        return cast(F, numba.njit(nogil=True)(function))
