"""The report on fixed lines with on-demand feeders."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fleetcast.domain.errors import counted, listing
from fleetcast.domain.feeders import FeederPlan, FeederStudy, period_text
from fleetcast.report.maps import NO_VALUE, draw_zones, map_grid, zone_maps
from fleetcast.report.routes import NAME_STYLE
from fleetcast.report.sections import Chart, Section, TextTable, number
from fleetcast.report.style import COLOURS, INK, canvas

PLANS = {
    "plan": "The plan",
    "today": "Today",
    "same_cost": "The plan at today's cost",
    "lines_only": "Lines alone, replanned",
    "search": "Search",
    "published": "Published method",
}
LEFT_OUT = {
    "outside_zones": "have an end outside the zones, or none",
    "within_a_zone": "stay within one zone",
    "other_hours": "are at other hours",
}
SERVED = "#bfe3d0"
NOTICEABLE = 0.01  # money for each trip
MOST_LOSERS = 10


def feeder_sections(study: FeederStudy) -> list[Section]:
    sections = [_service(study), _compared(study), _gains(study)]
    return [*sections, *([_curve(study)] if study.curve else []), _assumptions(study)]


def _service(study: FeederStudy) -> Section:
    plan, today, lines, regions = (
        study.plans["plan"],
        study.plans["today"],
        study.lines,
        study.regions,
    )
    closed = np.array(lines.names)[today.runs.any(0) & ~plan.runs.any(0)]
    vehicles, served = plan.vehicles.sum(1).max(), plan.vehicles.any(0).sum()
    summary = (
        f"The plan spends {plan.spent:,.0f} of a budget of {study.budget:,.0f}, on "
        f"{counted(plan.runs.sum(), 'run')} (today {today.runs.sum():,}) and "
    )
    summary += (
        f"{'up to ' * (len(study.periods) > 1)}{counted(vehicles, 'on-demand vehicle')} in "
        f"{counted(served, 'region')}, at {plan.fare_factor:.0%} of their fare, with waits of up "
        f"to {plan.waits[plan.vehicles > 0].max() / 60:.0f} minutes."
        if vehicles
        else "no on-demand vehicle."
    )
    summary += f" It closes {counted(len(closed), 'line')}: {listing(closed, 20)}." * bool(
        len(closed)
    )
    headways = [lines.headways(each.runs, study.periods) / 60 for each in (today, plan)]
    of_lines = [
        (
            *(lines.names[line], period_text(study.periods[period])),
            *(_minutes(each[period, line], "closed") for each in headways),
            *(number(each.boardings[period, line], 0) for each in (today, plan)),
        )
        for period, line in np.argwhere(today.runs + plan.runs)
    ]
    of_regions = [
        (
            *(
                regions.names[at],
                period_text(study.periods[period]),
                number(float(regions.area_km2[at])),
            ),
            *(
                count,
                number(plan.rides.item(period, at), 0),
                _minutes(plan.waits[period, at] / 60, ""),
            ),
        )
        for (period, at), count in np.ndenumerate(plan.vehicles)
    ]
    caption = "Wider lines run more often, and dotted ones not at all. Green regions have vehicles."
    header = ("Line", "Period", "Headway today, min", "Planned", "Boardings today", "Planned")
    parts: list[Chart | TextTable] = [Chart(_service_maps(study), caption)]
    parts.append(TextTable("The lines", header, of_lines, 2))
    if of_regions:
        header = ("Region", "Period", "km²", "Vehicles", "Rides", "Wait, min")
        parts.append(TextTable("The regions", header, of_regions, 2))
    return Section("The service", parts, [summary])


def _minutes(value: float, otherwise: str) -> str:
    return number(value) if np.isfinite(value) else otherwise


def _service_maps(study: FeederStudy) -> Figure:
    plans = study.plans["today"], study.plans["plan"]
    most = max((plan.runs.sum(0) / study.lines.directions).max() for plan in plans)
    with map_grid(study.zones, ["Today", "The plan"]) as (figure, panels):
        for axes, plan in zip(panels, plans, strict=True):
            _draw_service(axes, study, plan, most)
    return figure


def _draw_service(axes: Axes, study: FeederStudy, plan: FeederPlan, most: float) -> None:
    lines, regions, vehicles = study.lines, study.regions, plan.vehicles.max(0)
    served = np.append(vehicles > 0, False)[regions.of_zone]
    draw_zones(axes, study.zones, np.where(served, SERVED, NO_VALUE))
    for pattern, line in enumerate(lines.line_of):
        runs = plan.runs[:, line].sum() / lines.directions[line]
        style = (COLOURS[0], "-", 0.6 + 2.4 * runs / most) if runs else (COLOURS[1], ":", 1)
        axes.plot(
            *lines.points[lines.pattern_of == pattern].T, c=style[0], ls=style[1], lw=style[2]
        )
    for region in np.flatnonzero(vehicles):
        middle = study.zones.centres[regions.of_zone == region].mean(0)
        label = f"{regions.names[region][:20]}: {counted(vehicles[region], 'vehicle')}"
        axes.annotate(label, middle, (0, 0), weight="bold", **NAME_STYLE)


def _compared(study: FeederStudy) -> Section:
    today, summary = study.plans["today"], []
    for name, opening in (("plan", "It carries"), ("same_cost", "At today's cost, a plan carries")):
        if (plan := study.plans.get(name)) is not None:
            gain = plan.benefit - today.benefit
            summary.append(
                f"{opening} {plan.riders.sum():,.0f} riders, against {today.riders.sum():,.0f} "
                f"today for {today.spent:,.0f}. Riders' surplus and fares are "
                f"{plan.benefit:,.0f}, which is {abs(gain):,.0f} {'less' if gain < 0 else 'more'} "
                "than today."
            )
    if study.objective == "published":
        minutes = [number(study.cost_of(name), 2) for name in ("plan", "today")]
        summary.append(
            f"Today's riders walk and wait {minutes[0]} minutes, against {minutes[1]} today."
        )
    if "same_cost" not in study.plans and not np.isclose(study.budget, today.spent):
        summary.append("No plan meets the limits at today's cost.")
    rows = [
        (
            PLANS[name],
            *(number(x, 0) for x in (plan.spent, *plan.riders, plan.fares, plan.benefit)),
            *(number(100 * plan.coverage, 1, "%"), number(plan.minutes)),
        )
        for name, plan in study.plans.items()
    ]
    header = ["Service", "Costs", "Riders by line", "With a feeder", "Door to door", "Fares"]
    header += ["Surplus and fares", "Coverage", "Minutes"]
    about = (
        f"All rows are the model's figures for the same {study.trips.sum():,.0f} trips by any "
        "mode. Surplus is what the service is worth to travellers, after their fares. Coverage "
        "is the share of the trips that start near an open line or in a served region. Minutes "
        "are the published objective: the walking and waiting of today's riders, with a whole "
        "period for one who is left behind."
    )
    return Section(
        "Against today", [about, TextTable("The same model, other service", header, rows)], summary
    )


def _gains(study: FeederStudy) -> Section:
    plan, today, trips, names = (
        study.plans["plan"],
        study.plans["today"],
        study.trips,
        study.zones.names,
    )
    gain = (plan.surplus - today.surplus) / np.where(trips > 0, trips, np.nan)
    better, worse, dropped = gain > NOTICEABLE, gain < -NOTICEABLE, today.reached & ~plan.reached
    summary = [
        f"Zones that gain: {better.sum():,}, with {trips[better].sum() / trips.sum():.0%} of the "
        f"trips. Zones that lose: {worse.sum():,}, with {trips[worse].sum() / trips.sum():.0%}.",
        f"No service reaches {counted((~plan.reached).sum(), 'zone')}, where "
        f"{trips[~plan.reached].sum():,.0f} trips start; today {(~today.reached).sum():,}. Zones "
        f"that lose all service: {dropped.sum():,}.",
    ]
    summary.append(
        f"{plan.connected:.0%} of the trips have some way by the service; today "
        f"{today.connected:.0%}."
    )
    if plan.stranded >= 1:
        summary[-1] += (
            f" Of today's {today.riders.sum():,.0f} riders, {plan.stranded:,.0f} are left with "
            "none: limits.longest_headway_minutes would keep their lines."
        )
    if left := [
        f"{study.left_out[key]:,.0f} {why}" for key, why in LEFT_OUT.items() if study.left_out[key]
    ]:
        summary.append(f"Trips that are in no figure: {'; '.join(left)}.")
    maps = {"Change in the cost of a trip": -gain}
    if not plan.reached.all():
        maps["Trips that no service reaches"] = np.where(plan.reached, np.nan, trips)
    caption = "By the zone where trips start. The change is in money: blue gains, and red loses."
    parts: list[Chart | TextTable] = [
        Chart(zone_maps(study.zones, maps, signed=next(iter(maps))), caption)
    ]
    if losers := [zone for zone in np.argsort(gain)[:MOST_LOSERS] if worse[zone]]:
        rows = [
            (
                names[x],
                "no" if not plan.reached[x] else "yes",
                number(trips[x], 0),
                number(gain[x], 2),
            )
            for x in losers
        ]
        parts.append(
            TextTable(
                "The zones that lose most",
                ("Zone", "Still reached", "Trips", "Gain for each trip"),
                rows,
                2,
            )
        )
    if not plan.reached.all():
        unreached = [
            (names[x], "yes" if today.reached[x] else "no", number(trips[x], 0))
            for x in np.flatnonzero(~plan.reached)
        ]
        parts.append(
            TextTable(
                "Zones that no service reaches",
                ("Zone", "Reached today", "Trips"),
                unreached,
                2,
                True,
            )
        )
    return Section("Who gains and who loses", parts, summary)


def _curve(study: FeederStudy) -> Section:
    plans, today = (
        {budget: x for budget, x in study.curve.items() if x is not None},
        study.plans["today"],
    )
    with canvas(1, 2) as (figure, (riders, benefit)):
        riders.plot(list(plans), [x.riders.sum() for x in plans.values()], "o-", label="Planned")
        riders.plot(
            list(plans),
            [x.riders[1:].sum() for x in plans.values()],
            "s--",
            label="Of those, on demand",
        )
        benefit.plot(list(plans), [x.benefit for x in plans.values()], "o-")
        for axes, value, label in (
            (riders, today.riders.sum(), "Riders"),
            (benefit, today.benefit, "Surplus and fares"),
        ):
            axes.plot(today.spent, value, "D", color=INK, label="Today")
            axes.set(xlabel="Budget", ylabel=label, ylim=(0, None))
        riders.legend()
    caption = "Each budget is planned by a search from the nearest one's plan."
    if short := [number(budget, 0) for budget, plan in study.curve.items() if plan is None]:
        caption += f" The limits cannot be met for {listing(short)}."
    return Section("Riders against the budget", [Chart(figure, caption)])


def _assumptions(study: FeederStudy) -> Section:
    assumed = sum(source.startswith("Assumed") for _, _, source in study.assumptions)
    summary = (
        f"These are a model's figures, not counts. {assumed} of its {len(study.assumptions)} "
        "inputs are assumptions, which the report's last table names."
    )
    about = (
        "Today's runs and ride times are from the feed, and the trips from the table of demand. "
        "Also assumed: trips start and end at the zones' centres, come evenly through a period, "
        "and wait half a headway; and whoever stays away goes by car."
    )
    rows = [(figure, source, value) for figure, value, source in study.assumptions]
    return Section(
        "What is assumed",
        [about, TextTable("The inputs", ("Figure", "Source", "Value"), rows, 2)],
        [summary],
    )
