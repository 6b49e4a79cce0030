"""What a command says on the console."""

import logging
import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager

from fleetcast.domain.console import lasting_output
from fleetcast.domain.results import Summarised


def say(line: str) -> None:
    """Print at once, also from a worker process."""
    with lasting_output():
        print(line, flush=True)


def show(result: Summarised, said: Collection[str] = ()) -> None:
    """Print a result's summary, less what has been `said`. Warnings go to stderr."""
    for line in result.sentences():
        if line not in said:
            print(line, file=sys.stderr if line.startswith("Warning") else sys.stdout)


@contextmanager
def logs_printed() -> Iterator[None]:
    """Show what the library logs, as plain lines. Afterwards undo that, and Hydra's own setup."""
    ours = logging.getLogger("fleetcast")
    before = [(each, [*each.handlers], each.level, each.propagate) for each in (ours, logging.root)]
    ours.handlers, ours.propagate = [logging.StreamHandler(sys.stdout)], False
    ours.setLevel(logging.INFO)
    try:
        yield
    finally:
        for logger, handlers, level, propagate in before:
            logger.handlers, logger.propagate = handlers, propagate
            logger.setLevel(level)
