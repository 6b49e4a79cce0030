"""What a command says on the console."""

import logging
import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager

from fleetcast.domain.results import Summarised


def show(result: Summarised, said: Collection[str] = ()) -> None:
    """Print a result's summary, less what has been `said`. Warnings go to stderr."""
    for line in result.sentences():
        if line not in said:
            print(line, file=sys.stderr if line.startswith("Warning") else sys.stdout)


@contextmanager
def logs_printed() -> Iterator[None]:
    """Show what the library logs, as plain lines."""
    logger = logging.getLogger("fleetcast")
    before = logger.handlers, logger.propagate, logger.level
    logger.handlers, logger.propagate = [logging.StreamHandler(sys.stdout)], False
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.handlers, logger.propagate = before[:2]
        logger.setLevel(before[2])
