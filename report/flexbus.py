"""The report on zonal flexible buses."""

from collections import Counter
from collections.abc import Sequence
from itertools import cycle, pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from fleetcast.domain.clock import clock_text
from fleetcast.domain.errors import counted, listing
from fleetcast.domain.flexbus import BusDay, BusRoute, BusStudy, Interval
from fleetcast.report.maps import draw_zones, map_grid, map_height
from fleetcast.report.routes import NAME_STYLE
from fleetcast.report.sections import Chart, Section, TextTable, number
from fleetcast.report.style import COLOURS, INK, canvas

PLANS = {"search": "Search", "reliability": "Reliability method", "mean": "Mean demand"}
DAYS = {
    "fresh": ("fresh scenario", ""),
    "unseen": ("recorded day", " that no plan saw"),
    "routed": ("such day", ", with every bus routed"),
}
SWEEPS = {"seats": "Seats in a bus", "detour_minutes": "Detour limit in a zone, minutes"}
LEFT_OUT = {
    "outside_zones": "have an end outside the zones",
    "other_zones": "have an end in a zone that was not kept",
    "within_a_zone": "stay within one zone",
}
MOST_MAPPED = 12
BEND = 0.2


def flexbus_sections(study: BusStudy) -> list[Section]:
    sections = [_plan(study), _scores(study), *([_sweeps(study)] if study.sweeps else [])]
    return sections + ([_day(study, study.day)] if study.day else [])


def _plan(study: BusStudy) -> Section:
    plan, names = study.plan, study.zones.names
    routes = sorted(plan.routes, key=lambda route: (-route.buses, -len(route.zones)))
    start, end = (clock_text(time, False) for time in study.window)
    summary = [
        f"For about {study.requests:,.0f} requests from {start} to {end}, run "
        f"{counted(plan.buses, 'bus', 'buses')} of {study.settings['seats']} seats on "
        f"{counted(len(routes), 'route')}."
    ]
    left = [
        f"{study.left_out[key]:,.1f} {why}" for key, why in LEFT_OUT.items() if study.left_out[key]
    ]
    if left:
        summary.append(f"Requests in a day's window that are in no figure: {'; '.join(left)}.")
    if study.routeless:
        summary.append(
            f"{study.routeless:,.1f} requests a day go ad hoc because no bus runs their way."
        )
    if study.unreached:
        unreached = listing((names[zone] for zone in study.unreached), 12)
        summary.append(f"No bus enters {counted(len(study.unreached), 'zone')}: {unreached}.")
    if not routes:
        return Section("The plan", ["No bus pays for itself, or none is allowed."], summary)
    rows = [
        (at, _way(study, x.zones), x.buses, number(x.cost), number(x.buses * x.cost))
        for at, x in enumerate(routes, 1)
    ]
    table = TextTable(
        "The routes", ("Route", "Zones", "Buses", "Cost of one", "Cost of all"), rows, 2
    )
    caption = "Buses that go from zone to zone, in each direction."
    caption += "" if study.placed else " The zones have no positions, so this is a diagram."
    parts = [
        Chart(_network_map(study), caption),
        Chart(_route_maps(study, routes), _mapped(routes)),
    ]
    return Section("The plan", [*parts, table], summary)


def _mapped(routes: Sequence[BusRoute]) -> str:
    return (
        "Each route."
        if len(routes) <= MOST_MAPPED
        else f"The {MOST_MAPPED} routes with most buses."
    )


def _network_map(study: BusStudy) -> Figure:
    buses: Counter[tuple[int, int]] = Counter()
    for route in study.plan.routes:
        buses.update(dict.fromkeys(pairwise(route.zones), route.buses))
    with canvas(height=map_height(study.zones, 1)) as (figure, (axes,)):
        _base(axes, study)
        for leg, count in buses.items():
            arrow = _arrow(axes, study, leg, COLOURS[0], 0.8 + 3 * count / max(buses.values()))
            axes.annotate(str(count), arrow, (0, 0), va="center", **NAME_STYLE | {"size": 9})
        for name, centre in zip(study.zones.names, study.zones.centres, strict=True):
            axes.annotate(name[:28], centre, (0, 6), weight="bold", **NAME_STYLE)
    return figure


def _route_maps(study: BusStudy, routes: Sequence[BusRoute]) -> Figure:
    titles = [
        f"Route {at}: {counted(route.buses, 'bus', 'buses')}" for at, route in enumerate(routes, 1)
    ]
    with map_grid(study.zones, titles[:MOST_MAPPED]) as (figure, panels):
        for axes, route in zip(panels, routes, strict=False):
            _base(axes, study)
            for leg in pairwise(route.zones):
                _arrow(axes, study, leg, COLOURS[1], 1.8)
    return figure


def _base(axes: Axes, study: BusStudy) -> None:
    draw_zones(axes, study.zones)
    axes.add_collection(
        LineCollection(
            list(study.zones.centres[np.argwhere(study.links)]), colors="#c5ccd3", lw=0.6
        )
    )
    axes.scatter(study.zones.lon, study.zones.lat, s=8, c=INK, zorder=3)
    axes.margins(0.1)


def _arrow(
    axes: Axes, study: BusStudy, leg: tuple[int, int], colour: str, width: float
) -> np.ndarray:
    """It bends to the right. Its middle is returned."""
    start, end = study.zones.centres[list(leg)]
    style = {
        "arrowstyle": "-|>",
        "color": colour,
        "lw": width,
        "connectionstyle": f"arc3,rad={BEND}",
    }
    axes.annotate("", end, start, arrowprops=style | {"shrinkA": 4, "shrinkB": 4})
    east, north = end - start
    aspect = float(axes.get_aspect())
    return (start + end) / 2 + BEND / 2 * np.array([north * aspect, -east / aspect])


def _scores(study: BusStudy) -> Section:
    summary, parts = [], []
    for on, own in study.plan.scores.items():
        days = counted(own.days, DAYS[on][0]) + DAYS[on][1]
        summary.append(
            f"On {days}, it costs {_interval(own.cost)} and carries "
            f"{_interval(own.served, 100, '%')} of the requests. {_verdict(own.saving)}"
        )
        scores = [(name, plan, plan.scores[on]) for name, plan in study.plans.items()]
        rows = [
            (
                PLANS[name] + " (out of time)" * plan.timed_out,
                *(plan.buses, number(plan.bus_cost), _interval(score.cost)),
                *(
                    _interval(score.served, 100, "%"),
                    "" if name == "mean" else _interval(score.saving),
                ),
            )
            for name, plan, score in scores
        ]
        header = ("Plan", "Buses", "Their cost", "With ad hoc rides", "Go by bus", "Saves")
        parts.append(TextTable(f"On {days}", header, rows))
    if "unseen" not in study.plan.scores:
        summary.append(
            "No recorded day is left over, so the plan is scored on its own model alone."
        )
    summary += [
        f"{PLANS[name]} stopped at solver.time_limit, so more time may find a better plan."
        for name, plan in study.plans.items()
        if plan.timed_out
    ]
    about = (
        "All plans meet the same requests. Brackets hold 95% intervals of the mean over days. With "
        f"no bus at all, a fresh scenario costs {number(study.ad_hoc_only)}."
    )
    return Section("What it costs", [about, *parts], summary)


def _verdict(saving: Interval) -> str:
    mean, low, high = saving
    if mean == 0:
        return "The plan for mean demand costs the same."
    doubt = "" if low > 0 or high < 0 else ", which may be chance"
    side = "less" if mean > 0 else "more"
    return f"That is {abs(mean):,.1f} {side} than the plan for mean demand{doubt}."


def _sweeps(study: BusStudy) -> Section:
    with canvas(1, len(study.sweeps), sharey=True) as (figure, panels):
        for axes, (key, plans) in zip(panels, study.sweeps.items(), strict=True):
            mean, low, high = np.array([plan.scores["fresh"].cost for plan in plans.values()]).T
            axes.plot(list(plans), mean, "o-", label="With ad hoc rides")
            axes.fill_between(list(plans), low, high, alpha=0.25, lw=0)
            axes.plot(
                list(plans), [plan.bus_cost for plan in plans.values()], "s--", label="Buses alone"
            )
            axes.axvline(study.settings[key], color=INK, lw=0.8, ls=":")
            axes.set(xlabel=SWEEPS[key], xticks=list(plans))
        panels[0].set(ylabel="Cost", ylim=(0, None))
        panels[0].legend()
    caption = (
        "Each point is planned anew by a shorter search, and scored on the fresh scenarios. Larger "
        "buses cost more only by sweep.seat_cost, and riders' time in detours is not priced."
    )
    if any(plan.timed_out for plans in study.sweeps.values() for plan in plans.values()):
        caption += " Some searches ran out of time, so their costs may be too high."
    return Section("Seats and the detour limit", [Chart(figure, caption)])


def _day(study: BusStudy, day: BusDay) -> Section:
    count = Counter(rider.outcome for rider in day.riders)
    summary = (
        f"Of {counted(len(day.riders), 'booking')}, {count['bus']:,} go by bus, "
        f"{count['ad_hoc']:,} go ad hoc and {count['refused']:,} are refused. The day costs "
        f"{number(day.cost)}."
    )
    with canvas(height=map_height(study.zones, 1)) as (figure, (axes,)):
        draw_zones(axes, study.zones)
        for run, colour in zip(day.runs, cycle(COLOURS)):
            points = np.reshape([stop.point for stop in run.stops], (-1, 2))
            axes.plot(*points.T, color=colour, lw=1)
            faces = [colour if stop.pickup else "white" for stop in run.stops]
            axes.scatter(*points.T, 16, facecolors=faces, edgecolors=colour, zorder=3)
    runs = [
        (
            bus,
            _way(study, run.zones),
            len(run.stops) // 2,
            max((x.aboard for x in run.stops), default=0),
            number(max(run.detours) / 60),
        )
        for bus, run in enumerate(day.runs, 1)
    ]
    header = ("Bus", "Zones", "Bookings", "Most aboard", "Longest detour, min")
    parts: list[str | Chart | TextTable] = [
        "Every bus was routed stop by stop, within its seats and the detour limit. That turned "
        f"away {counted(day.overruled, 'booking')} for which the model saw room.",
        Chart(figure, "Each bus's stops in order: pickups are filled, and drop-offs open."),
        TextTable("The buses", header, runs, 2),
    ]
    if others := [
        (x.booking, x.outcome.replace("_", " "), x.reason) for x in day.riders if x.reason
    ]:
        parts.append(
            TextTable("Bookings that go by no bus", ("Booking", "Outcome", "Reason"), others, 3)
        )
    return Section("The day's bookings", parts, [summary])


def _way(study: BusStudy, zones: Sequence[int]) -> str:
    return " → ".join(study.zones.names[zone] for zone in zones)


def _interval(interval: Interval, scale: float = 1, unit: str = "") -> str:
    mean, low, high = scale * np.array(interval)
    return number(mean, 1, unit) + (
        f" ({number(low)} to {number(high)})" if np.isfinite(low) else ""
    )
