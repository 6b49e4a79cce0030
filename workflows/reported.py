"""What results with a report share."""

import sys
from abc import abstractmethod
from functools import cached_property
from pathlib import Path

from fleetcast.domain.results import Summarised
from fleetcast.report.html import Page, write_page


class Reported(Summarised):
    @abstractmethod
    def _draw(self) -> Page: ...

    def sentences(self) -> list[str]:
        """By default, what the top of the page says."""
        _, sections, notes = self.page
        return [*notes, *(line for section in sections for line in section.summary)]

    @cached_property
    def page(self) -> Page:
        """The report's title, sections and notes."""
        return self._draw()

    def report(self, path: str | Path = "report.html") -> Path:
        """Write the page that the command writes: one file, which opens offline."""
        write_page(path, *self.page)
        return Path(path).expanduser()


def watched() -> bool:
    """Whether somebody would see a progress bar: in a terminal or a notebook, and not in a log."""
    return "ipykernel" in sys.modules or bool(sys.stdout and sys.stdout.isatty())
