"""The report's sections on simulated policies."""

from itertools import cycle

import numpy as np

from fleetcast.domain.errors import counted
from fleetcast.domain.geography import Demographics, Zones
from fleetcast.domain.simulation import ASSUMED, METRICS, Comparison, Run, Shifts
from fleetcast.report.fairness import fairness_section, unserved_zones
from fleetcast.report.maps import draw_zones, map_grid, zone_maps
from fleetcast.report.prices import price_sections
from fleetcast.report.records import records_section
from fleetcast.report.sections import Chart, Section, TextTable, number
from fleetcast.report.sharing import sharing_sections
from fleetcast.report.style import COLOURS, INK, canvas
from fleetcast.report.verdicts import (
    SHOWN,
    TABULATED,
    TABULATED_IF_POOLED,
    by_policy,
    featured_fleet,
    interval_of,
    mean_of,
    shown,
    spoken,
    verdicts,
)
from fleetcast.report.worth import worth_section

Runs = dict[str, list[Run]]
FEWEST_MAPPED = 5  # requests in a zone, over all runs
MOST_ARROWS = 60
LEGEND_LETTERS = 130


def simulation_sections(
    comparison: Comparison, zones: Zones, demographics: Demographics | None
) -> list[Section]:
    fleet = featured_fleet(comparison)
    runs = by_policy(comparison, fleet)
    doubts = [note for note in comparison.notes if note.startswith(("Warning", ASSUMED))]
    overview: list[str | Chart | TextTable] = [
        " ".join(note for note in comparison.notes if note not in doubts),
        _policy_table(comparison),
    ]
    if comparison.differences:
        overview.append(_difference_table(comparison, fleet))
    overview.append(_trade_off(runs))
    if len({run.fleet for run in comparison.runs}) > 1:
        overview.append(_sweep(comparison))
    if comparison.shifts is not None:
        overview.append(_shifts(comparison.shifts))
    places: list[str | Chart | TextTable] = [
        *_service_maps(runs, zones),
        unserved_zones(runs, zones),
        *_thirds(runs, demographics),
        _zone_table(runs, zones),
    ]
    return [
        Section("Policies", overview, [*doubts, *verdicts(comparison)]),
        *sharing_sections(comparison),
        *price_sections(comparison),
        worth_section(comparison),
        records_section(comparison),
        Section(f"Who waits, with {fleet:,} vehicles", places),
        fairness_section(comparison),
        Section("Where vehicles are sent", _move_maps(runs, zones)),
    ]


def _service(runs: list[Run], members: np.ndarray | None = None, axis: int = 0) -> np.ndarray:
    """Mean wait and unserved percentage by zone (axis 0), hour (1) or [group, zone] members."""
    totals = np.sum([(run.requested_in, run.served_in, run.waited_in) for run in runs], axis=0)
    totals = totals.sum(axis + 1)
    requested, served, waited = totals if members is None else totals @ members.T
    requested = np.where(requested >= FEWEST_MAPPED, requested, np.nan)
    wait = waited / np.where((served > 0) & (requested > 0), served, np.nan)
    return np.array([wait, 100 * (1 - served / requested)])


def _policy_table(comparison: Comparison) -> TextTable:
    rows = [
        [policy, f"{fleet:,}", *(shown(metric, mean_of(runs, metric)) for metric in METRICS)]
        for fleet in sorted({run.fleet for run in comparison.runs})
        for policy, runs in by_policy(comparison, fleet).items()
    ]
    header = ["Policy", "Vehicles", *(SHOWN[metric][0].capitalize() for metric in METRICS)]
    return TextTable(
        f"Means over {counted(len(comparison.runs) // len(rows), 'run')} each.", header, rows
    )


def _difference_table(comparison: Comparison, fleet: int) -> TextTable:
    rows = [
        [
            f"{each.policy} against {each.baseline}",
            SHOWN[each.metric][0],
            shown(each.metric, each.difference, signed=True),
            interval_of(each) if each.pairs > 1 else "n/a",
            "too few runs" if each.pairs < 2 else "within noise" if each.within_noise else "clear",
        ]
        for each in comparison.differences
        if each.fleet == fleet and each.metric in TABULATED + TABULATED_IF_POOLED
    ]
    unit = "day" if len({run.day for run in comparison.runs}) > 1 else "seed"
    caption = f"Differences with {fleet:,} vehicles, paired by {unit}. Lower is better."
    return TextTable(caption, ["Pair", "Measure", "Difference", "95% interval", ""], rows, 2)


def _trade_off(runs: Runs) -> Chart:
    with canvas(1, 2, height=3.5) as (figure, (cost, clock)):
        for (policy, each), colour in zip(runs.items(), cycle(COLOURS)):
            km, wait = zip(
                *((run.empty_km_per_vehicle, run.mean_wait_s) for run in each), strict=True
            )
            cost.scatter(km, wait, 30, colour, alpha=0.75, lw=0)
            clock.plot(
                np.arange(24) + 0.5, _service(each, axis=1)[0], ".-", color=colour, label=policy
            )
        cost.set(xlabel="Empty km per vehicle", ylabel="Mean wait, s")
        cost.margins(0.12)
        clock.set(xlabel="Hour of the day", ylabel="Mean wait, s", xticks=range(0, 25, 3))
        clock.set_ylim(bottom=0)
        figure.legend(loc="outside upper center", ncols=_columns(runs))
    return Chart(figure, "Waiting against empty driving, a dot for each run; and waiting by hour.")


def _columns(runs: Runs) -> int:
    """Of a legend, so that it is no wider than the page."""
    return min(max(LEGEND_LETTERS // (max(map(len, runs)) + 8), 1), 6)


def _sweep(comparison: Comparison) -> Chart:
    fleets = sorted({run.fleet for run in comparison.runs})
    runs = [by_policy(comparison, fleet) for fleet in fleets]
    targets = {
        "mean_wait_s": comparison.target_wait_s,
        "unserved_share": comparison.target_unserved,
    }
    with canvas(1, 2) as (figure, panels):
        for axes, (metric, target) in zip(panels, targets.items(), strict=True):
            name, factor, _, unit = SHOWN[metric]
            for policy in runs[0]:
                means = [factor * mean_of(each[policy], metric) for each in runs]
                axes.plot(fleets, means, "o-", label=policy)
            if target is not None:
                axes.axhline(factor * target, color=INK, lw=0.8, ls="--", label="target")
            axes.set(
                xlabel="Vehicles", ylabel=f"{name.capitalize()}, {unit.strip()}", ylim=(0, None)
            )
        figure.legend(
            *panels[0].get_legend_handles_labels(),
            loc="outside upper center",
            ncols=_columns(runs[0]),
        )
    return Chart(figure, "Service by fleet size.")


def _shifts(shifts: Shifts) -> Chart:
    hours = shifts.hours
    carrying = np.nanmean([run.occupied_in[0, hours] for run in shifts.runs], 0)
    with canvas(height=2.8) as (figure, (axes,)):
        axes.bar(hours + 0.5, shifts.vehicles[hours], 0.9, color=COLOURS[5], label="on duty")
        axes.plot(hours + 0.5, carrying, ".-", color=INK, label="with a rider")
        if len(missed := shifts.missed):
            look = {"color": COLOURS[1], "label": "misses a target"}
            axes.plot(missed + 0.5, shifts.vehicles[missed], "x", **look)
        axes.set(xlabel="Hour of the day", ylabel="Vehicles", xticks=range(0, 25, 3))
        figure.legend(loc="outside upper center", ncols=3)
    return Chart(figure, f"Vehicles needed in each hour with {spoken(shifts.runs[0].name)}.")


def _service_maps(runs: Runs, zones: Zones) -> list[Chart]:
    service = {policy: _service(each) for policy, each in runs.items()}
    grey = "Grey zones have too few requests."
    return [
        Chart(zone_maps(zones, {name: both[row] for name, both in service.items()}, unit), caption)
        for row, (unit, caption) in enumerate(
            [
                ("Mean wait, s", f"Waiting by zone. {grey}"),
                ("Unserved, %", f"Unserved by zone. {grey}"),
            ]
        )
    ]


def _thirds(runs: Runs, demographics: Demographics | None) -> list[TextTable]:
    if demographics is None:
        return []
    named = [name for name in ("poverty", "minority") if name in demographics.variables]
    tables = []
    for variable in named or demographics.variables[:2]:
        by_year = demographics.shares[..., demographics.variables.index(variable)]
        latest = by_year.shape[1] - 1 - np.isfinite(by_year)[:, ::-1].argmax(1)
        share = by_year[np.arange(len(by_year)), latest]
        ranked = np.argsort(share, kind="stable")[: np.isfinite(share).sum()]
        if len(ranked) < 3:
            continue
        thirds = np.array_split(ranked, 3)
        members = np.array([np.isin(np.arange(len(share)), third) for third in thirds])
        labels = [
            f"{level} third ({share[third[0]]:.0%} to {share[third[-1]]:.0%})"
            for level, third in zip(("Lowest", "Middle", "Highest"), thirds, strict=True)
        ]
        rows = [[policy, *_cells(_service(each, members))] for policy, each in runs.items()]
        caption = f"Mean wait and unserved share in zones by {variable} share."
        tables.append(TextTable(caption, ["Policy", *labels], rows))
    return tables


def _zone_table(runs: Runs, zones: Zones) -> TextTable:
    first = next(iter(runs.values()))
    requests = [
        number(count, 0) for count in np.mean([run.requested_in.sum(0) for run in first], 0)
    ]
    columns = [_cells(_service(each)) for each in runs.values()]
    rows = list(zip(zones.ids, zones.names, requests, *columns, strict=True))
    return TextTable(
        "Mean wait and unserved share by zone.", ["Zone", "Name", "Requests", *runs], rows, 2
    )


def _cells(service: np.ndarray) -> list[str]:
    return [f"{number(wait, 0, ' s')} / {number(lost, 1, '%')}" for wait, lost in service.T]


def _move_maps(runs: Runs, zones: Zones) -> list[Chart]:
    moves = {name: np.mean([run.moves for run in each], axis=0) for name, each in runs.items()}
    net = {name: (matrix - matrix.T).clip(0) for name, matrix in moves.items() if matrix.any()}
    most = max((matrix.max() for matrix in net.values()), default=0)
    if not most:
        return []
    centres = zones.centres
    with map_grid(zones, list(net)) as (figure, panels):
        for axes, matrix in zip(panels, net.values(), strict=True):
            draw_zones(axes, zones)
            largest = np.argsort(matrix, axis=None)[-MOST_ARROWS:]
            for origin, destination in zip(*np.unravel_index(largest, matrix.shape), strict=True):
                if size := np.sqrt(matrix[origin, destination] / most):
                    style = {"arrowstyle": "-|>", "color": COLOURS[0], "alpha": 0.25 + 0.6 * size}
                    style |= {
                        "lw": 0.2 + 2.5 * size,
                        "mutation_scale": 4 + 7 * size,
                        "shrinkA": 0,
                        "shrinkB": 0,
                    }
                    axes.annotate("", centres[destination], centres[origin], arrowprops=style)
    caption = (
        f"The largest net moves between zones. The widest arrow is {most:,.0f} vehicles a run."
    )
    return [Chart(figure, caption)]
