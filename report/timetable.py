"""The report of `fleetcast timetable`."""

from collections import Counter

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MultipleLocator

from fleetcast.domain.geography import straight_km
from fleetcast.domain.studies import EVEN, FEED, MATCHED, PLAN, TimetableStudy, Trial
from fleetcast.domain.transit import Line, Timetable, equal_hours, peak_vehicles, vehicle_hours
from fleetcast.report.sections import Chart, Section, TextTable, number
from fleetcast.report.style import COLOURS, INK, canvas

TITLES = {
    PLAN: "Plan",
    EVEN: "Even headways",
    FEED: "The feed's timetable",
    MATCHED: "Plan at the feed's hours",
}
MOST_LABELS = 45


def timetable_sections(study: TimetableStudy) -> list[Section]:
    return [_departures(study), _scores(study)]


def _departures(study: TimetableStudy) -> Section:
    plan, solved, window, names = (
        study.timetables[PLAN],
        study.solved,
        study.window,
        study.line.stops.names,
    )
    kinds = Counter(f"{run.pattern.name} with {run.vehicle.name}" for run in plan)
    summary = [
        f"The {study.form} plan from {names[0]} to {names[-1]}, for {study.day} from "
        f"{window.clock(0, False)} to {window.clock(window.length, False)}, has {len(plan)} "
        f"departures: {', '.join(f'{count} x {kind}' for kind, count in kinds.items())}.",
        f"The search on steps of {window.step / 60:g} minutes "
        f"{'reached its time limit' if solved.timed_out else 'ended'} after {solved.seconds:.0f} s "
        f"with a gap of {solved.gap:.2%}."
        + (" Departures were then moved off the steps." if plan != solved.timetable else ""),
    ]
    peaks = (study.test or study.planning).outcomes[PLAN].load.mean(0).max(1)
    rows = [
        (
            window.clock(run.time + run.pattern.departure[run.pattern.calls[0]]),
            *(names[stop] for stop in run.pattern.calls[[0, -1]]),
            run.pattern.name,
            run.vehicle.name,
            number(peak, 0),
        )
        for run, peak in zip(plan, peaks, strict=True)
    ]
    used = Counter(run.pattern.name for run in plan)
    patterns = [
        (
            one.name,
            *(names[stop] for stop in one.calls[[0, -1]]),
            len(one.calls),
            number(one.duration / 60, 0),
            used[one.name],
        )
        for one in study.line.patterns
    ]
    parts: list[Chart | TextTable] = [
        Chart(
            _time_distance(study),
            "Each line is a vehicle, and each dot a call. Larger vehicles are drawn thicker.",
        ),
        TextTable(
            "Departures", ("Leaves", "From", "To", "Pattern", "Vehicle", "Peak load"), rows, 5
        ),
        TextTable(
            "Patterns on offer",
            ("Pattern", "From", "To", "Stops", "Minutes", "Departures"),
            patterns,
            3,
        ),
    ]
    return Section("Timetable", parts, summary)


def _scores(study: TimetableStudy) -> Section:
    parts: list[str | Chart | TextTable] = [
        "Riders wait for the vehicle that suits them best and board while there is room. The cost "
        "is their weighted time, with the penalties for crowding and for riders never carried."
    ]
    supply, table = _supply(study)
    summary = [supply]
    parts.append(table)
    if study.test:
        days = f"{len(study.test_days)} days that it did not plan on"
        summary.append(f"On {days}, {_compared(study, study.test)}")
        parts.append(
            _table(f"On {days}, {study.test_days[0]} to {study.test_days[-1]}", study.test)
        )
    else:
        summary.append("No day is left for a test, so all scores are on the planning demand.")
    summary.append(f"On its planning demand, {_compared(study, study.planning)}")
    if (unserved := study.planning.outcomes[PLAN].unserved.mean()) >= 0.5:
        summary.append(
            f"{unserved:,.0f} riders are never carried: the budget, the vehicles' capacity or the "
            "patterns do not suffice. Their penalty is part of the cost, and so of the gap."
        )
    parts.append(_table("On the planning demand", study.planning))
    which = "test days" if study.test else "planning demand"
    parts.append(Chart(_loads(study), f"Loads on leaving each stop, as a mean over the {which}."))
    return Section("Waiting, riding and crowding", parts, summary)


def _supply(study: TimetableStudy) -> tuple[str, TextTable]:
    rows = [
        (TITLES[name], len(one), number(vehicle_hours(one), 2), peak_vehicles(one))
        for name, one in study.timetables.items()
    ]
    each = (f"{title.lower()} {hours} and {peak}" for title, _, hours, peak in rows)
    header = ("Timetable", "Departures", "Vehicle-hours", "Peak vehicles")
    caption = "What each timetable runs, from first call to last: without the way back or layovers"
    return f"Vehicle-hours and peak vehicles: {'; '.join(each)}.", TextTable(caption, header, rows)


def _compared(study: TimetableStudy, trial: Trial) -> str:
    """The feed is set against a plan with no more vehicle-hours, if there is one."""
    scores, timetables = trial.scores(), study.timetables

    def wait(name: str, unit: str = "") -> str:
        lost = scores[name]["unserved"]
        never = f" ({lost:,.0f} riders never carried)" if lost >= 0.5 else ""
        return f"{scores[name]['mean_wait_s'] / 60:.2f}{unit}{never}"

    sentences = [f"the plan's mean wait is {wait(PLAN, ' minutes')}."]
    if FEED in scores:
        ours, who = PLAN, "within the feed's vehicle-hours the plan"
        if MATCHED in scores:
            ours, who = (
                MATCHED,
                f"a second plan, held to its vehicle-hours, has {wait(MATCHED)} and",
            )
        elif vehicle_hours(timetables[PLAN]) > equal_hours(timetables[FEED]):
            who = "the plan, whose limits take more vehicle-hours than the feed runs,"
        verdict = _verdict(trial, ours, FEED)
        sentences.append(f"With the feed's timetable it is {wait(FEED)}, and {who} {verdict}.")
    if EVEN in scores:
        verdict = _verdict(trial, PLAN, EVEN)
        sentences.append(f"With even headways it is {wait(EVEN)}, and the plan {verdict}.")
    return " ".join(sentences)


def _verdict(trial: Trial, ours: str, other: str) -> str:
    """Where riders are never carried, their penalty can be most of the difference."""

    def change(own: float, others: float) -> str:
        share = own / max(others, 1e-9) - 1
        if abs(share) < 5e-5:
            return "the same"
        return f"{abs(share):.2%} {'more' if share > 0 else 'less'}"

    own, others = trial.costs[ours], trial.costs[other]
    verdict = f"costs {change(own.mean(), others.mean())}"
    if len(own) > 1:
        verdict += f" (less on {(own < others).sum()} of {len(own)})"
    both = trial.outcomes[ours], trial.outcomes[other]
    if max(one.unserved.mean() for one in both) >= 0.5:
        times = ((one.waiting + one.riding).mean() for one in both)
        verdict += f", or {change(*times)} in waiting and riding alone"
    return verdict


def _table(caption: str, trial: Trial) -> TextTable:
    header = ("Timetable", "Departures", "Riders", "Wait, min", "Ride, min", "Standing, min")
    rows = [
        (
            TITLES[name],
            len(trial.outcomes[name].seats),
            number(score["riders"], 0),
            *(number(score[f"mean_{part}_s"] / 60, 2) for part in ("wait", "ride", "standing")),
            number(100 * score["crowded_share"], 1, "%"),
            number(score["left_behind"]),
            number(score["unserved"]),
            number(score["cost_s"] / 3600),
        )
        for name, score in trial.scores().items()
    ]
    return TextTable(
        caption, (*header, "Running crowded", "Left behind", "Never carried", "Cost, h"), rows
    )


def _time_distance(study: TimetableStudy) -> Figure:
    shown = {name: study.timetables[name] for name in (PLAN, FEED) if name in study.timetables}
    line, window = study.line, study.window
    height = np.clip(0.17 * len(line.stops), 3.6, 7)
    with canvas(len(shown), 1, height * len(shown), sharex=True) as (figure, panels):
        for axes, (name, timetable) in zip(panels, shown.items(), strict=True):
            _draw_runs(axes, line, timetable, window.start)
            axes.set_title(TITLES[name])
            axes.set_yticks(*_stop_ticks(line, _distance(line)), fontsize=7)
            axes.invert_yaxis()
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=7)
        hours = np.ptp(axes.get_xlim()) / 3600
        axes.xaxis.set_major_locator(MultipleLocator(1800 * np.ceil(hours / 4)))
        axes.xaxis.set_major_formatter(
            FuncFormatter(lambda at, _: window.clock(at % 86400 - window.start, False))
        )
    return figure


def _draw_runs(axes: Axes, line: Line, timetable: Timetable, start: int) -> None:
    names, distance = [pattern.name for pattern in line.patterns], _distance(line)
    largest, labelled = max(run.vehicle.capacity for run in timetable), set()
    for run in timetable:
        pattern, calls, label = (
            run.pattern,
            run.pattern.calls,
            f"{run.pattern.name[:22]}, {run.vehicle.name[:18]}",
        )
        axes.plot(
            start + run.time + np.c_[pattern.arrival, pattern.departure][calls].ravel(),
            distance[calls].repeat(2),
            ".-",
            color=COLOURS[names.index(pattern.name) % len(COLOURS)],
            lw=1.6 * (run.vehicle.capacity / largest) ** 1.5,
            ms=3,
            label=None if label in labelled else label,
        )
        labelled.add(label)


def _loads(study: TimetableStudy) -> Figure:
    outcomes, line = (study.test or study.planning).outcomes, study.line
    stops = np.arange(len(line.stops))
    with canvas(2, 1, 6.5, sharex=True) as (figure, (profile, fullest)):
        edges = stops.astype(float)
        total = outcomes[PLAN].load.mean(0).sum(0)
        profile.stairs(total, edges, fill=True, alpha=0.5, label="Riders")
        moving = outcomes[PLAN].running > 0
        for label, size, style in (("Places", "capacity", "-"), ("Seats", "seats", ":")):
            offered = [getattr(run.vehicle, size) for run in study.timetables[PLAN]] @ moving
            profile.stairs(offered, edges, baseline=None, color=INK, ls=style, label=label)
        profile.set(title="The plan's load profile", ylabel="over all departures")
        for name, outcome in outcomes.items():
            capacity = np.array([run.vehicle.capacity for run in study.timetables[name]])
            share = (outcome.load / capacity[:, None]).max(1).mean(0)
            fullest.stairs(100 * share, edges, baseline=None, lw=1.5, label=TITLES[name])
        fullest.set(title="The fullest vehicle", ylabel="% of its places", ylim=(0, 105))
        fullest.set_xticks(*_stop_ticks(line, edges), rotation=60, ha="right", fontsize=7)
        for axes in (profile, fullest):
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def _distance(line: Line) -> np.ndarray:
    """Km along the line, or the run time for stops without positions and lines with branches."""
    linked = [one.calls[:-1][np.diff(one.calls) == 1] for one in line.patterns]
    if np.isnan(line.stops.lon).any() or len(set(np.concatenate(linked))) < len(line.stops) - 1:
        return line.offset
    return np.r_[0, np.cumsum(np.diag(straight_km(line.stops.lon, line.stops.lat), 1))]


def _stop_ticks(line: Line, places: np.ndarray) -> tuple[list[float], list[str]]:
    """Stops that lie far enough apart for their names."""
    shown = [0]
    for stop, place in enumerate(places):
        if min(place - places[shown[-1]], places[-1] - place) >= np.ptp(places) / MOST_LABELS:
            shown.append(stop)
    shown.append(len(places) - 1)
    return places[shown].tolist(), [line.stops.names[stop][:26] for stop in shown]
