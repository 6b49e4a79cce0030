"""Charts of a dial-a-ride plan: its routes on a map, and each vehicle's day."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, MultipleLocator

from fleetcast.domain.clock import HOUR
from fleetcast.domain.day_plan import DayPlan, Run
from fleetcast.report.maps import NO_VALUE
from fleetcast.report.style import COLOURS, INK, canvas

MOST_PANELS = 24
MOST_LABELS = 80  # vehicles that the chart of the day names
EMPTY = "#c4cad1"


def route_map(plan: DayPlan, ways: Sequence[np.ndarray], streets: np.ndarray | None) -> Figure:
    everything = np.concatenate(ways)
    with canvas(height=float(np.clip(9 * _shape(plan, everything), 3.5, 9))) as (figure, (axes,)):
        if streets is not None:
            axes.add_collection(LineCollection(list(streets), colors=NO_VALUE, linewidths=0.5))
        for position, (run, way) in enumerate(zip(plan.routes, ways, strict=True)):
            _draw_run(axes, plan, run, way, position, 1.0 if len(ways) <= MOST_PANELS else 0.4)
        _frame(axes, plan, everything)
        if len(ways) <= len(COLOURS):
            handles = [axes.plot([], [], color=colour)[0] for colour in COLOURS[: len(ways)]]
            names = [_name(run.vehicle) for run in plan.routes]
            figure.legend(handles, names, loc="outside lower center", ncols=5)
    return figure


def vehicle_maps(plan: DayPlan, ways: Sequence[np.ndarray]) -> Figure:
    everything, shown = np.concatenate(ways), plan.routes[:MOST_PANELS]
    shape, behind = _shape(plan, everything), list(np.unique(everything, axis=0))
    columns = min(6 if shape > 1.6 or len(shown) > 12 else 4, max(len(shown), 2))
    rows = -(-len(shown) // columns)
    height = rows * (float(np.clip(9 / columns * shape, 1.2, 3.6)) + 0.3)
    with canvas(rows, columns, height) as (figure, panels):
        for position, (axes, run) in enumerate(zip(panels, shown, strict=False)):
            axes.add_collection(LineCollection(behind, colors=NO_VALUE, linewidths=0.4))
            _draw_run(axes, plan, run, ways[position], position, 0.8)
            axes.set_title(f"Vehicle {_name(run.vehicle)}")
        for axes in panels:
            _frame(axes, plan, everything)
    return figure


def day_chart(plan: DayPlan) -> Figure:
    row = {name: n for n, name in enumerate(dict.fromkeys(run.vehicle for run in plan.routes))}
    spans = [(row[run.vehicle], *span) for run in plan.routes for span in _spans(plan, run)]
    line, start, end, aboard = np.array(spans).T
    corners = [(start, line - 0.35), (end, line - 0.35), (end, line + 0.35), (start, line + 0.35)]
    most = int(aboard.max())
    shades = ListedColormap([EMPTY, *colormaps["Blues"](np.linspace(0.4, 1, min(most, 200)))])
    scale = ScalarMappable(
        BoundaryNorm(np.linspace(-0.5, most + 0.5, shades.N + 1), shades.N), shades
    )
    margin = 0.03 * max(end.max() - start.min(), 1)
    with canvas(height=min(1.2 + 0.26 * len(row), 14)) as (figure, (axes,)):
        opens, closes = np.array([plan.fleet[name].shift for name in row], float).T
        closes = np.nan_to_num(closes, nan=end.max() + margin)
        axes.hlines(range(len(row)), opens, closes, "#7b8794", lw=0.6, zorder=1)
        boxes = list(np.transpose(corners, (2, 0, 1)))
        axes.add_collection(PolyCollection(boxes, facecolors=scale.to_rgba(aboard), zorder=2))
        axes.set(xlim=(start.min() - margin, end.max() + margin), ylim=(len(row) - 0.4, -0.6))
        step = -(-len(row) // MOST_LABELS)
        axes.set_yticks(range(0, len(row), step), [_name(name) for name in row][::step])
        axes.set_ylabel("Vehicle")
        axes.grid(False, axis="y")
        if not plan.is_instance:
            hours = (end.max() - start.min()) / HOUR
            axes.xaxis.set_major_locator(
                MultipleLocator(HOUR * (-(-hours // 14) if hours > 3 else 0.25))
            )
            axes.xaxis.set_major_formatter(lambda time, _: plan.clock(time, False))
        ticks, shrink = MaxNLocator(integer=True), min(1.0, 12 / len(row))
        figure.colorbar(scale, ax=axes, label="Aboard", ticks=ticks, shrink=shrink).minorticks_off()
    return figure


def _spans(plan: DayPlan, run: Run) -> list[tuple[float, float, int]]:
    """From, until and the riders aboard, of all but the time that it waits empty."""
    spans, aboard, free = [], 0, run.leaves
    for stop in run.stops:
        spans.append((free if aboard else stop.set_out, stop.time, aboard))
        spans.append((stop.time, free := plan.done(stop), max(aboard, stop.aboard)))
        aboard = stop.aboard
    return [*spans, (free, run.returns, 0)]


def _draw_run(
    axes: Axes, plan: DayPlan, run: Run, way: np.ndarray, position: int, size: float
) -> None:
    colour, places = COLOURS[position % len(COLOURS)], np.array(plan.places(run))
    axes.add_collection(LineCollection(list(way), colors=colour, linewidths=1.1 * size, alpha=0.8))
    side = np.array([stop.side for stop in run.stops])
    for each, marker in enumerate("^o"):
        east, north = places[1:-1][side == each].T
        axes.scatter(east, north, 16 * size, colour, marker=marker, lw=0, zorder=3)
    axes.scatter(places[[0, -1], 0], places[[0, -1], 1], 30, INK, marker="s", zorder=4)


def _stretch(plan: DayPlan, segments: np.ndarray) -> float:
    """How much longer a step north is than one east."""
    return 1.0 if plan.is_instance else float(1 / np.cos(np.radians(segments[..., 1].mean())))


def _bounds(segments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    low, high = segments.min((0, 1)), segments.max((0, 1))
    margin = max(0.04 * (high - low).max(), 1e-3)
    return low - margin, high + margin


def _shape(plan: DayPlan, segments: np.ndarray) -> float:
    """A map's height over its width."""
    low, high = _bounds(segments)
    return float(_stretch(plan, segments) * (high - low)[1] / (high - low)[0])


def _frame(axes: Axes, plan: DayPlan, segments: np.ndarray) -> None:
    (west, south), (east, north) = _bounds(segments)
    axes.set(xlim=(west, east), ylim=(south, north), aspect=_stretch(plan, segments))
    axes.set_axis_off()


def _name(vehicle: object) -> str:
    return str(vehicle)[:20]
