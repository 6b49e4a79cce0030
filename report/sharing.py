"""What does pooling do?"""

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm
from matplotlib.ticker import MaxNLocator

from fleetcast.domain.simulation import SHARING_METRICS, Comparison, Run
from fleetcast.report.sections import Chart, Section, TextTable, number
from fleetcast.report.style import canvas
from fleetcast.report.verdicts import (
    SHOWN,
    best_policy,
    by_policy,
    featured_fleet,
    mean_of,
    shown,
    spoken,
)

MOST_PANELS, ACROSS = 12, 3
LONGER = 1.25  # unserved rides than served ones, before the summary says so
NOTABLE = 0.01  # share of unserved requests


def sharing_verdicts(comparison: Comparison) -> list[str]:
    if comparison.runs[0].sharing is None:
        return []
    runs = by_policy(comparison, featured_fleet(comparison))
    own = runs[best := best_policy(runs)]
    if not mean_of(own, "served"):
        return []
    delay, shared, km = (shown(metric, mean_of(own, metric)) for metric in SHARING_METRICS)
    saved, direct = mean_of(own, "km_saved"), mean_of(own, "direct_km")
    sentences = [
        f"With {spoken(best)}, {shared} of the rides are shared, and riders arrive {delay} later "
        f"than by a direct ride at once. Vehicles drive {km} for a ride in all, and with riders "
        f"{abs(saved):,.0f} km {'less' if saved > -0.5 else 'more'} than the {direct:,.0f} km of "
        "direct rides."
    ]
    if broken := mean_of(own, "broken_promises"):
        latest = max(run.figures["latest_s"] for run in own)
        sentences.append(
            f"Changing traffic breaks a promise to {broken / mean_of(own, 'served'):.2%} of the "
            f"riders, by up to {np.ceil(latest):,.0f} s."
        )
    lost, served = mean_of(own, "unserved_direct_s"), mean_of(own, "served_direct_s")
    if lost > LONGER * served and mean_of(own, "unserved_share") > NOTABLE:
        sentences.append(
            f"Long rides lose out: those that go unserved would take {lost:,.0f} s, and those "
            f"that are served {served:,.0f} s."
        )
    return sentences


def sharing_sections(comparison: Comparison) -> list[Section]:
    if comparison.runs[0].sharing is None:
        return []
    rows = [
        [
            name,
            f"{fleet:,}",
            *(shown(metric, mean_of(runs, metric)) for metric in SHARING_METRICS),
            *(number(mean_of(runs, key), 0) for key in ("km_saved", "broken_promises")),
            " / ".join(number(mean_of(runs, f"{x}_direct_s"), 0) for x in ("served", "unserved")),
        ]
        for fleet in sorted({run.fleet for run in comparison.runs})
        for name, runs in by_policy(comparison, fleet).items()
    ]
    header = ["Policy", "Vehicles", *(SHOWN[metric][0].capitalize() for metric in SHARING_METRICS)]
    header += ["Km saved", "Promises broken", "Direct ride of served / unserved, s"]
    caption = (
        "Means for a run. Delay includes the wait. Km saved are those of the served riders' direct "
        "rides, less the driving with riders aboard. Only changing traffic breaks a promise."
    )
    parts: list[str | Chart | TextTable] = [
        TextTable(caption, header, rows),
        _occupancy(by_policy(comparison, featured_fleet(comparison))),
    ]
    return [Section("What does pooling do?", parts, sharing_verdicts(comparison))]


def _occupancy(runs: dict[str, list[Run]]) -> Chart:
    carrying = {
        name: np.ma.masked_invalid([run.sharing.carrying_in for run in each if run.sharing])
        .mean(0)
        .filled(0)
        for name, each in [*runs.items()][-MOST_PANELS:]
    }
    seats, fleet = max(map(len, carrying.values())), next(iter(runs.values()))[0].fleet
    shades = ScalarMappable(BoundaryNorm(np.arange(seats + 1) + 0.5, 256), colormaps["viridis_r"])
    rows, columns = -(-len(carrying) // ACROSS), min(len(carrying), ACROSS)
    with canvas(rows, columns, height=0.6 + 2.2 * rows, sharey=True) as (figure, panels):
        for axes, (name, levels) in zip(panels, carrying.items(), strict=False):
            for taken, (level, top) in enumerate(zip(levels, levels.cumsum(0), strict=True), 1):
                colour = shades.to_rgba(np.array(taken))
                axes.bar(np.arange(24) + 0.5, level, 1, top - level, color=colour)
            axes.set(title=name, xlabel="Hour of the day", xticks=range(0, 25, 6))
            axes.set(xlim=(0, 24), ylim=(0, max(fleet, 1)))
        for axes in panels[len(carrying) :]:
            axes.set_visible(False)
        for axes in panels[::columns]:
            axes.set_ylabel("Vehicles")
        ticks = MaxNLocator(integer=True, min_n_ticks=1)
        figure.colorbar(shades, ax=panels, label="Seats taken", ticks=ticks).minorticks_off()
    return Chart(
        figure, f"Occupancy through the day. The rest of the {fleet:,} vehicles are empty."
    )
