"""What a report is made of: sections of paragraphs, charts and tables."""

import io
import math
from collections.abc import Sequence
from dataclasses import dataclass

from matplotlib.figure import Figure

from fleetcast.report.style import styled


@dataclass(frozen=True)
class Chart:
    figure: Figure
    caption: str

    @property
    def png(self) -> bytes:
        image = io.BytesIO()
        with styled():
            self.figure.savefig(image, format="png", dpi=130, metadata={"Software": None})
        return image.getvalue()


@dataclass(frozen=True)
class TextTable:
    """Cells are shown as given: format numbers with `number`. Long tables start folded."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    text_columns: int = 1  # how many columns, from the left, hold words and not numbers
    folded: bool = False  # even if it is short


@dataclass(frozen=True)
class Section:
    """A heading with paragraphs, charts and tables. `summary` goes to the top of the page."""

    title: str
    parts: Sequence[str | Chart | TextTable]
    summary: Sequence[str] = ()


def number(value: float | None, digits: int = 1, unit: str = "", signed: bool = False) -> str:
    if value is None or not math.isfinite(value):
        return "n/a"
    return f"{value:{'+' if signed else ''}z,.{digits}f}{unit}"
