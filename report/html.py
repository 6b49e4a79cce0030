"""`report.html`: one file that opens offline. All text is escaped, so users' names stay text."""

import base64
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

import jinja2

from fleetcast.domain.storage import write_text
from fleetcast.report.sections import Chart, Section, TextTable


class Page(NamedTuple):
    title: str
    sections: Sequence[Section]
    notes: Sequence[str]


def write_page(
    path: str | Path, title: str, sections: Sequence[Section], notes: Sequence[str] = ()
) -> None:
    """Write the page: the sections' summaries, then `notes` on assumptions, then the sections."""
    engine = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    engine.tests["chart"] = lambda part: isinstance(part, Chart)
    engine.tests["table"] = lambda part: isinstance(part, TextTable)
    engine.filters["base64"] = lambda content: base64.b64encode(content).decode()
    template = engine.from_string((files("fleetcast.report") / "page.html").read_text("utf-8"))
    write_text(path, template.render(title=title, sections=sections, notes=[*dict.fromkeys(notes)]))
