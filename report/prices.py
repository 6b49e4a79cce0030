"""What do prices do?"""

import numpy as np

from fleetcast.domain.simulation import MONEY_METRICS, Comparison, Difference
from fleetcast.report.sections import Chart, Section, TextTable, number
from fleetcast.report.style import COLOURS, canvas
from fleetcast.report.verdicts import (
    best_policy,
    by_policy,
    featured_fleet,
    interval_of,
    mean_of,
    shown,
    spoken,
)


def price_verdicts(comparison: Comparison) -> list[str]:
    if comparison.runs[0].money is None:
        return []
    fleet = featured_fleet(comparison)
    runs = by_policy(comparison, fleet)
    own = runs[best := best_policy(runs)]
    welfare, revenue = (shown(metric, mean_of(own, metric)) for metric in MONEY_METRICS)
    refused = mean_of(own, "refused_quotes") / max(mean_of(own, "requests"), 1)
    sentences = [
        f"With {spoken(best)}, welfare is {welfare} and revenue {revenue}, and {refused:.0%} of "
        "the riders refuse their quote."
    ]
    for each in _welfare_differences(comparison, fleet):
        if best in (each.policy, each.baseline):
            other = each.baseline if each.policy == best else each.policy
            gain, level = abs(each.difference), mean_of(runs[other], "welfare")
            share = f" ({gain / level:.1%})" if level > 0 else ""
            noise = ", which is within noise" if each.within_noise and each.pairs > 1 else ""
            more = f"{shown('welfare', gain)}{share} more welfare"
            sentences.append(f"That is {more} than with {spoken(other)}{noise}.")
    return sentences


def price_sections(comparison: Comparison) -> list[Section]:
    if comparison.runs[0].money is None:
        return []
    rows = [
        [
            name,
            f"{fleet:,}",
            *(shown(metric, mean_of(runs, metric)) for metric in MONEY_METRICS),
            *(number(mean_of(runs, key)) for key in ("served", "refused_quotes")),
            number(mean_of(runs, "revenue") / (mean_of(runs, "served") or np.nan), 2),
        ]
        for fleet in sorted({run.fleet for run in comparison.runs})
        for name, runs in by_policy(comparison, fleet).items()
    ]
    header = ["Policy", "Vehicles", "Welfare", "Revenue", "Rides", "Quotes refused", "Mean price"]
    caption = "Means for a run. Welfare is the rides' value, less riders' time and all driving."
    parts: list[str | Chart | TextTable] = [TextTable(caption, header, rows)]
    fleet = featured_fleet(comparison)
    if gains := _welfare_differences(comparison, fleet):
        pairs = [
            [
                f"{x.policy} against {x.baseline}",
                shown("welfare", x.difference, True),
                interval_of(x),
            ]
            for x in gains
        ]
        caption = f"Differences in welfare with {fleet:,} vehicles. Higher is better."
        parts += [
            _chart(comparison, fleet),
            TextTable(caption, ["Pair", "Difference", "95% interval"], pairs),
        ]
    return [Section("What do prices do?", parts, price_verdicts(comparison))]


def _welfare_differences(comparison: Comparison, fleet: int) -> list[Difference]:
    return [x for x in comparison.differences if (x.fleet, x.metric) == (fleet, "welfare")]


def _chart(comparison: Comparison, fleet: int) -> Chart:
    runs = by_policy(comparison, fleet)
    with canvas(1, 2, height=0.9 + 0.35 * len(runs), sharey=True) as (figure, panels):
        for axes, metric, colour in zip(panels, MONEY_METRICS, COLOURS, strict=False):
            axes.barh(list(runs), [mean_of(each, metric) for each in runs.values()], color=colour)
            axes.set_xlabel(metric.capitalize())
        panels[0].invert_yaxis()
    return Chart(figure, f"Welfare and revenue of a run, with {fleet:,} vehicles.")
