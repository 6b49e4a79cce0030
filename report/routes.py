"""The report of `fleetcast routes`."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from fleetcast.domain.clock import local
from fleetcast.domain.errors import counted
from fleetcast.domain.geography import Zones
from fleetcast.domain.studies import RULES, PlannedHour, RouteStudy
from fleetcast.domain.transit import Route
from fleetcast.report.maps import draw_zones
from fleetcast.report.sections import Chart, Section, TextTable, number
from fleetcast.report.style import COLOURS, INK, canvas

TITLES = {
    "best_mean": "Best mean over samples",
    "most_frequent": "Most frequent optimum",
    "median": "Median demand",
    "q95": "95% demand",
    "hindsight": "Hindsight",
}
MOST_NAMED = 15  # with more stops, a map names only those that are served
NAME_STYLE: dict[str, Any] = {
    "textcoords": "offset points",
    "ha": "center",
    "size": 7,
    "path_effects": [withStroke(linewidth=2.5, foreground="white")],
}


def route_sections(study: RouteStudy) -> list[Section]:
    return [_plan(study), _tests(study)]


def _plan(study: RouteStudy) -> Section:
    hour, plan = study.hour, study.hour.plans[study.rule]
    summary = [
        f"For {_when(study, hour)}, the plan ({TITLES[study.rule].lower()}) is "
        f"{_described(study.stops, plan.routes)}. It is expected to save riders "
        f"{number(hour.expected[study.rule] / 60, 0)} minutes over walking (gap {plan.gap:.2%}).",
        f"The most frequent optimum is that of {hour.share:.0%} of the {study.samples} samples.",
    ]
    solves = [
        one
        for each in (hour, *study.tests)
        for one in (*each.plans.values(), each.hindsight)
        if one
    ]
    if any(one.timed_out for one in solves):
        widest = max(one.gap for one in solves)
        summary.append(f"Some solves reached solver.time_limit; the widest gap is {widest:.1%}.")
    rows = [
        (
            TITLES[rule],
            _described(study.stops, hour.plans[rule].routes),
            number(hour.expected[rule] / 60),
            number(hour.realised[rule] / 60 if hour.realised else None),
            f"{hour.plans[rule].gap:.2%}",
        )
        for rule in RULES
    ]
    header = ("Rule", "Routes", "Expected saving, min", "Actual saving, min", "Gap")
    caption = "The routes that each rule chooses. Arrows show the direction of travel."
    parts: list[Chart | TextTable] = [
        Chart(_maps(study), caption),
        TextTable("Plans for this hour", header, rows, 2),
    ]
    return Section("Routes", parts, summary)


def _tests(study: RouteStudy) -> Section:
    scores, count = study.scores(), len(study.tests)
    if not scores:
        return Section("Test hours", [], ["No test hour was scored."])
    shares = {
        name: number(100 * score["share_of_hindsight"], 1, "%") for name, score in scores.items()
    }
    summary = (
        f"On {count} test hour{'s' * (count > 1)}, the rules reach these shares of the hindsight "
        "optimum's saving: "
        + "; ".join(f"{TITLES[rule].lower()} {shares[rule]}" for rule in RULES)
        + "."
    )
    rows = [
        (
            TITLES[name],
            number(score["mean_saving_s"] / 60),
            shares[name],
            score["hours_at_hindsight"],
        )
        for name, score in scores.items()
    ]
    header = ("Rule", "Saving per hour, min", "Share of hindsight", f"Optimal hours of {count}")
    by_hour = [
        (
            _when(study, hour),
            *(number(hour.realised[rule] / 60) for rule in RULES),
            number(hour.hindsight.saving_s / 60),
        )
        for hour in study.tests
        if hour.realised and hour.hindsight
    ]
    parts: list[str | TextTable] = [
        "Each hour is planned from its forecast alone, and scored on the trips that were made.",
        TextTable("Over all test hours", header, rows),
        TextTable("Minutes saved, hour by hour", ("Hour", *TITLES.values()), by_hour),
    ]
    return Section("Test hours", parts, [summary])


def _maps(study: RouteStudy) -> Figure:
    with canvas(2, 2, height=7.5) as (figure, panels):
        for axes, rule in zip(panels, RULES, strict=True):
            draw_zones(axes, study.zones)
            _draw_routes(axes, study.stops, study.hour.plans[rule].routes)
            axes.set_title(TITLES[rule])
    return figure


def _draw_routes(axes: Axes, stops: Zones, routes: Sequence[Route]) -> None:
    points = stops.centres
    axes.scatter(stops.lon, stops.lat, 14, INK, zorder=3)
    for position, route in enumerate(routes):
        colour = COLOURS[position % len(COLOURS)]
        arrow = {"arrowstyle": "-|>", "color": colour, "lw": 1.8, "shrinkA": 4, "shrinkB": 4}
        arrow["connectionstyle"] = f"arc3,rad={0.08 + 0.07 * position}"
        for start, end in zip(route.stops, route.stops[1:] + route.stops[:1], strict=True):
            axes.annotate("", tuple(points[end]), tuple(points[start]), arrowprops=arrow)
        buses = counted(route.buses, "bus", "buses")
        label = f"{buses}, every {route.loop_s / route.buses / 60:.1f} min"
        axes.plot([], [], color=colour, label=label)
    served = {stop for route in routes for stop in route.stops}
    for stop in range(len(stops)) if len(stops) <= MOST_NAMED else served:
        place = tuple(points[stop])
        axes.annotate(stops.names[stop][:28], place, (0, 6), **NAME_STYLE)
    axes.margins(0.1)
    if routes:
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2, fontsize=8)


def _described(stops: Zones, routes: Sequence[Route]) -> str:
    loops = (
        f"{counted(route.buses, 'bus', 'buses')} on "
        + " > ".join(stops.names[stop] for stop in route.stops + route.stops[:1])
        for route in routes
    )
    return ", and ".join(loops) or "no route, as none saves any time"


def _when(study: RouteStudy, hour: PlannedHour) -> str:
    return f"{local(hour.time, study.timezone):%a %Y-%m-%d %H:%M}"
