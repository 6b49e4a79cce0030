"""`report.html`: one file that opens offline. All text is escaped, so users' names stay text."""

import base64
import io
import math
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

import jinja2
from matplotlib.figure import Figure

from fleetcast.domain.storage import write_text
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
class Table:
    """Cells are shown as given: format numbers with `number`. Long tables start folded."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    text_columns: int = 1  # how many columns, from the left, hold words and not numbers


@dataclass(frozen=True)
class Section:
    """A heading with paragraphs, charts and tables. `summary` goes to the top of the page."""

    title: str
    parts: Sequence[str | Chart | Table]
    summary: Sequence[str] = ()


def number(value: float | None, digits: int = 1, unit: str = "", signed: bool = False) -> str:
    if value is None or not math.isfinite(value):
        return "n/a"
    return f"{value:{'+' if signed else ''}z,.{digits}f}{unit}"


def write_page(
    path: Path, title: str, sections: Sequence[Section], notes: Sequence[str] = ()
) -> None:
    """Write the page: the sections' summaries, then `notes` on assumptions, then the sections."""
    engine = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    engine.tests["chart"] = lambda part: isinstance(part, Chart)
    engine.tests["table"] = lambda part: isinstance(part, Table)
    engine.filters["base64"] = lambda content: base64.b64encode(content).decode()
    template = engine.from_string((files("fleetcast.report") / "page.html").read_text("utf-8"))
    write_text(path, template.render(title=title, sections=sections, notes=[*dict.fromkeys(notes)]))
