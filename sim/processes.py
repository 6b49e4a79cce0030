"""Worker processes that know users' classes, wherever those were defined."""

import sys
from collections.abc import Iterable
from typing import Any

import cloudpickle
from joblib import Parallel


def processes(workers: int, sent: Iterable[object] = (), **options: Any) -> Parallel:
    """A pool that imports from where this process does. `sent` are objects that it will be given.

    Workers outlive a call; joblib starts new ones when the arguments of `initializer` change.
    """
    for kind in {base for each in sent for base in type(each).__mro__}:
        if (module := sys.modules.get(kind.__module__)) and not _importable(kind.__module__):
            cloudpickle.register_pickle_by_value(module)
    return Parallel(workers, initializer=_import_from, initargs=(tuple(sys.path),), **options)


def _import_from(paths: tuple[str, ...]) -> None:
    sys.path[:] = paths


def _importable(name: str) -> bool:
    """Whether a new process would find it: not so a file that was loaded by its path."""
    top = name.partition(".")[0]
    return top == "__main__" or any(finder.find_spec(top, None) for finder in sys.meta_path)
