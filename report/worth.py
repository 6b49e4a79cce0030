"""The report's section on what a forecast does for riders."""

from fleetcast.domain.simulation import (
    AVERAGE,
    FORECAST,
    TRUTH,
    Comparison,
    Difference,
    ForecastWorth,
)
from fleetcast.report.sections import Section, TextTable
from fleetcast.report.verdicts import SHOWN, TABULATED, interval_of, mean_of, shown


def worth_verdicts(comparison: Comparison) -> list[str]:
    if (worth := comparison.worth) is None:
        return []
    model, truth = (
        _told(_against_average(worth, basis, "mean_wait_s")) for basis in (FORECAST, TRUTH)
    )
    return [
        f"Against the historical average, the forecast changes the mean wait under {worth.policy} "
        f"by {model}. The true counts would change it by {truth}."
    ]


def worth_section(comparison: Comparison) -> Section:
    if (worth := comparison.worth) is None:
        return Section("", [])
    rows = []
    for basis in (AVERAGE, FORECAST, TRUTH):
        runs = [run for run in worth.runs if run.policy == basis]
        rows.append([basis.capitalize(), *(shown(key, mean_of(runs, key)) for key in TABULATED)])
    for basis in (FORECAST, TRUTH):
        pairs = [_against_average(worth, basis, key) for key in TABULATED]
        cells = [
            shown(each.metric, each.difference, signed=True)
            + (f" ({interval_of(each)})" if each.pairs > 1 else "")
            for each in pairs
        ]
        rows.append([f"{basis.capitalize()} less the average", *cells])
    header = ["Going by", *(SHOWN[key][0].capitalize() for key in TABULATED)]
    caption = (
        f"{worth.policy} with {worth.runs[0].fleet:,} vehicles, on the same requests. In brackets, "
        "95% intervals."
    )
    about = (
        "No operator has the true counts. They show about how much a better forecast could still "
        "give this policy. Beyond the forecast's last bin, it goes by the historical average."
    )
    return Section(
        "What is the forecast worth?",
        [about, TextTable(caption, header, rows)],
        worth_verdicts(comparison),
    )


def _against_average(worth: ForecastWorth, basis: str, metric: str) -> Difference:
    wanted = (basis, AVERAGE, metric)
    return next(
        each for each in worth.differences if (each.policy, each.baseline, each.metric) == wanted
    )


def _told(change: Difference) -> str:
    doubt = " (one run)" if change.pairs < 2 else " (within noise)" if change.within_noise else ""
    return shown(change.metric, change.difference, signed=True) + doubt
