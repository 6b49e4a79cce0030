"""The look that all charts share."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

# Okabe and Ito's palette, which most colour-blind readers can tell apart, and three more.
COLOURS = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"),
    *("#6a3d9a", "#8c6d31", "#7f8c8d"),
)
INK = "#1d2733"
_SETTINGS: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": 10,
    "grid.color": "#e4e8ec",
    "font.size": 9,
    "legend.frameon": False,
    "text.parse_math": False,  # a zone named "$5 corner" is text
}


@contextmanager
def styled() -> Iterator[None]:
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # tables still show such names
        yield


@contextmanager
def canvas(rows: int = 1, columns: int = 1, height: float = 3.2, **options: Any) -> Iterator[Any]:
    """Give a page-wide figure and its axes, as a flat array, to draw on inside the block."""
    with styled():
        figure = Figure(figsize=(9, height), layout="constrained")
        yield figure, figure.subplots(rows, columns, squeeze=False, **options).ravel()
