"""Inner loops as machine code, compiled on first use and kept for later runs.

Plain loops over arrays that the caller made compile many times faster than calls to NumPy do.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from fleetcast.domain.source_digest import source_digest

F = TypeVar("F", bound=Callable[..., object])


def compiled(function: F) -> F:
    """What is kept holds until the function's module changes, or any of ours that it imports."""
    try:
        kept: Any = numba.njit(cache=True, nogil=True)(function)
        # Numba watches the function's own file alone, though callees and constants are compiled
        # in. It compares the version before it unpickles types, which may since have been renamed.
        index = kept._cache._cache_file
        index._version = f"{index._version}+{source_digest(function.__module__)}"
    except (RuntimeError, AttributeError):  # no folder can be written, or numba has no such index
        return cast(F, numba.njit(nogil=True)(function))
    return cast(F, kept)
