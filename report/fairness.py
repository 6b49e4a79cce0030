"""The report's parts on what even waits cost, and on the zones whose riders are left behind."""

import numpy as np

from fleetcast.domain.errors import counted
from fleetcast.domain.geography import Zones
from fleetcast.domain.simulation import FEWEST_SERVED, Comparison, FairnessCurve, Run
from fleetcast.report.sections import Chart, Section, TextTable, number
from fleetcast.report.style import COLOURS, canvas
from fleetcast.report.verdicts import SHOWN, TABULATED, best_policy, by_policy, shown, spoken

LISTED_ZONES = 5
AXES = {
    "zone_wait_std_s": "Spread of waits across zones, s",
    "worst_zone_wait_s": "Wait in the worst zone, s",
}


def fairness_verdicts(comparison: Comparison) -> list[str]:
    curve = comparison.fairness
    if curve is None or not curve.chosen or 0 not in curve.runs:
        return []
    before, after = curve.runs[0], curve.runs[curve.chosen]
    if not np.isfinite([before.zone_wait_std_s, after.zone_wait_std_s]).all():
        return []
    wait, spread, worst = (
        f"from {getattr(before, key):.0f} to {getattr(after, key):.0f} s"
        for key in ("mean_wait_s", *AXES)
    )
    return [
        f"In one run of {curve.policy}, optim.fairness={curve.chosen:g} in place of 0 takes the "
        f"spread across zones {spread}, the worst zone's wait {worst}, and the mean wait {wait}."
    ]


def fairness_section(comparison: Comparison) -> Section:
    if (curve := comparison.fairness) is None:
        return Section("", [])
    rows = [
        [
            f"{level:g}",
            *(shown(key, getattr(run, key)) for key in TABULATED),
            number(run.worst_zone_wait_s, 1, " s"),
        ]
        for level, run in curve.runs.items()
    ]
    header = ["Fairness", *(SHOWN[key][0].capitalize() for key in TABULATED), "Worst zone's wait"]
    caption = (
        f"The spread and the worst zone go by zones with {FEWEST_SERVED} served riders or more."
    )
    drawn = any(np.isfinite(run.zone_wait_std_s) for run in curve.runs.values())
    parts: list[Chart | TextTable] = [_chart(curve, comparison)] if drawn else []
    parts.append(TextTable(caption, header, rows))
    return Section("What do even waits cost?", parts, fairness_verdicts(comparison))


def _chart(curve: FairnessCurve, comparison: Comparison) -> Chart:
    chosen = curve.runs[curve.chosen]
    others = [each[0] for each in by_policy(comparison, chosen.fleet).values()]
    with canvas(1, 2, height=3.5) as (figure, panels):
        for axes, (key, label) in zip(panels, AXES.items(), strict=True):
            points = [(run.mean_wait_s, getattr(run, key)) for run in curve.runs.values()]
            for place, run in enumerate(others):
                look = {"color": COLOURS[place % len(COLOURS)], "label": run.name}
                if run.name == curve.policy:
                    axes.plot(*np.transpose(points), "o-", **look)
                elif run.decisions:  # no rebalancing would squeeze the curve into a corner
                    axes.plot(run.mean_wait_s, getattr(run, key), "s", **look)
            for level, point in zip(curve.runs, points, strict=True):
                weight = "bold" if level == curve.chosen else "normal"
                axes.annotate(
                    f"{level:g}", point, (5, 4), textcoords="offset points", weight=weight
                )
            axes.set(xlabel="Mean wait, s", ylabel=label)
            axes.margins(0.12)
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=6)
    caption = (
        f"{curve.policy} at each optim.fairness, on {chosen.day} with one seed. The value in bold "
        "is the one compared above."
    )
    return Chart(figure, caption)


def lost_by_zone(runs: dict[str, list[Run]], one: str) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """[zone] the requests, which `one` policy has like all, and those that each left unserved."""
    requests = np.sum([run.requested_in for run in runs[one]], (0, 1))
    return requests, {
        name: requests - np.sum([run.served_in for run in each], (0, 1))
        for name, each in runs.items()
    }


def unserved_zones(runs: dict[str, list[Run]], zones: Zones) -> str | TextTable:
    """No zone is too quiet for this list, as it may be for the maps and the spread."""
    best = best_policy(runs)
    requests, lost = lost_by_zone(runs, best)
    anyone, per_request = np.sum(list(lost.values()), 0), 1 / requests.clip(1)
    if not anyone.any():
        return "Every request was served."
    by_share, by_count = (
        np.lexsort((-anyone * scale, -lost[best] * scale)) for scale in (per_request, 1)
    )
    listed = {*by_share[:LISTED_ZONES], *by_count[:LISTED_ZONES]}
    rows = [
        [
            *(zones.ids[zone], zones.names[zone], number(requests[zone], 0)),
            *(f"{each[zone]:,.0f} ({each[zone] / requests[zone]:.1%})" for each in lost.values()),
        ]
        for zone in by_share
        if zone in listed and anyone[zone]
    ]
    caption = (
        f"The zones with most unserved riders under {spoken(best)}, by share or by number, however "
        f"few their requests. Sums over {counted(len(runs[best]), 'run')}."
    )
    return TextTable(caption, ["Zone", "Name", "Requests", *runs], rows, 2)
