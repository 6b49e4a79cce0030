"""The report's sections on a forecast: how good it is, and where and when it errs."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import MaxNLocator

from fleetcast.domain.clock import DAY, local
from fleetcast.domain.dataset import Dataset
from fleetcast.domain.forecast import Forecast
from fleetcast.report.maps import zone_maps
from fleetcast.report.over_time import errors_over_time
from fleetcast.report.sections import Chart, Section, TextTable, number
from fleetcast.report.style import COLOURS, INK, canvas

POINT_COLUMNS = {"MAE": "mae", "RMSE": "rmse", "MSE": "mse", "MAPE": "mape", "ME": "me"}
IN_WORDS = {
    "historical_average": "the historical average",
    "seasonal_naive": "the same time last week",
    "same_time_yesterday": "the same time yesterday",
}
SHOWN_BINS = 600  # in a chart over time


@dataclass(frozen=True)
class ForecastResults:
    model: str
    dataset: Dataset
    forecast: Forecast
    metrics: Mapping[str, Any]  # the content of metrics.json

    @property
    def names(self) -> tuple[str, ...]:
        return self.dataset.zones.names if self.dataset.zones else self.forecast.zones

    @property
    def bin_length(self) -> str:
        return _duration(self.forecast.interval)


def forecast_sections(results: ForecastResults) -> list[Section]:
    accuracy = (
        _against_truth(results),
        model_table(results.model, results.metrics),
        _by_step_and_hour(results),
    )
    sections = [Section("Forecast against truth", accuracy, summary(results))]
    days = {results.model: results.metrics["by_day"]}
    days |= {k: x for k, x in results.metrics["baselines_by_day"].items() if k != results.model}
    sections.append(Section("Errors over time", [errors_over_time(days)]))
    if "crps" in results.metrics["test"]:
        sections.append(_uncertainty(results))
    return [*sections, _by_zone(results)]


def summary(results: ForecastResults) -> list[str]:
    forecast, series, test = results.forecast, results.dataset.demand, results.metrics["test"]
    first, last = (local(at, forecast.timezone) for at in forecast.times.flat[[0, -1]])
    usual = series.counts[(forecast.issued_at - series.start) // series.interval].mean()
    sentences = [
        f"The model {results.model} forecast {len(forecast.zones)} zones up to "
        f"{_duration(forecast.horizon * forecast.interval)} ahead, from {first.day} {first:%B} to "
        f"{last.day} {last:%B %Y}, a period that it had not seen. A zone had {usual:.2f} trips in "
        f"{results.bin_length} on average, and the forecast missed by {test['mae']:.2f}."
    ]
    changes = {
        IN_WORDS.get(name, name): test["mse"] / theirs["mse"] - 1
        for name, theirs in results.metrics["baselines"].items()
        if name != results.model and theirs["mse"] > 0
    }
    if changes:
        clauses = (
            f"{abs(change):.1%} {'above' if change > 0 else 'below'} that of {name}"
            for name, change in changes.items()
        )
        sentences.append(f"Its squared error is {'; '.join(clauses)}.")
    return [*sentences, *coverage(test)]


def coverage(test: Mapping[str, float]) -> list[str]:
    """A sentence on the intervals, if there are any."""
    if "crps" not in test:
        return []
    return [
        f"Its 90% intervals held the true count {test['coverage_90']:.1%} of the time, with a "
        f"count on the edge partly inside. The exported q05 to q95 held {test['inside_90']:.1%}."
    ]


def _against_truth(results: ForecastResults) -> Chart:
    forecast, series = results.forecast, results.dataset.demand
    bins = (forecast.issued_at - series.start) // series.interval
    shown = bins < bins[0] + min(SHOWN_BINS, 7 * DAY // series.interval)
    grid, at = np.arange(bins[0], bins[shown][-1] + 1), bins[shown] - bins[0]
    times = series.time_of(grid).astype("datetime64[s]")

    def line(values: np.ndarray) -> np.ndarray:
        """With NaN in gaps, so that no line crosses one."""
        full = np.full(len(grid), np.nan)
        full[at] = values
        return full

    truth, mean = series.counts[bins[shown]], forecast.mean[shown, 0]
    order = np.argsort(-truth.sum(0), kind="stable")
    zones = {int(order[len(order) // 2]): "a typical zone", int(order[0]): "the busiest zone"}
    views: list[tuple[str, Any]] = [("All zones", np.s_[:])]
    views += [(f"{results.names[z]}: {what}", [z]) for z, what in reversed(zones.items())]
    with canvas(len(views), height=2.1 * len(views), sharex=True) as (figure, panels):
        for axes, (title, chosen) in zip(panels, views, strict=True):
            axes.plot(times, line(truth[:, chosen].sum(1)), color=INK, lw=0.6, label="Truth")
            axes.plot(
                times, line(mean[:, chosen].sum(1)), color=COLOURS[1], lw=1.3, label="Forecast"
            )
            if forecast.quantiles is not None and isinstance(chosen, list):
                low, high = (line(forecast.quantiles[shown, 0, chosen[0], i]) for i in (0, -1))
                axes.fill_between(times, low, high, color=COLOURS[1], alpha=0.18, lw=0)
            axes.set(title=title, ylabel=f"Trips in {results.bin_length}", ylim=(0, None))
        panels[0].legend(ncols=2, loc="lower right", bbox_to_anchor=(1, 0.98))
        _local_dates(panels[-1], forecast.timezone)
    band = " The band is the 90% interval." if forecast.quantiles is not None else ""
    return Chart(figure, f"The start of the test part, forecast one step ahead.{band}")


def _local_dates(axes: Axes, timezone: str) -> None:
    locator = AutoDateLocator(tz=ZoneInfo(timezone))
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, tz=ZoneInfo(timezone)))


def model_table(model: str, metrics: Mapping[str, Any]) -> TextTable:
    models = metrics["baselines"] | {model: metrics["test"]}
    return TextTable(
        "Test errors over all steps, in trips. MAPE is a ratio. A positive ME means too little was "
        "forecast. MVPE and GEI grow as percentage errors differ between zones, but GEI also "
        "shrinks with a model's worst overestimate, so compare models by MVPE.",
        ["Model", *POINT_COLUMNS, "MVPE", "GEI (1e-4)"],
        [
            [name, *_point_cells(row), number(row["mvpe"], 2), number(1e4 * row["gei"], 2)]
            for name, row in reversed(models.items())
        ],
    )


def _point_cells(row: Mapping[str, float]) -> list[str]:
    return [number(row[key], 3) for key in POINT_COLUMNS.values()]


def _by_step_and_hour(results: ForecastResults) -> Chart:
    panels_wanted = (
        ("by_step", "rmse", "RMSE by step", f"Steps of {results.bin_length} ahead"),
        ("by_hour", "mae", "MAE by hour", "Local hour"),
        ("by_hour", "mvpe", "Disparity (MVPE) by hour", "Local hour"),
    )
    with canvas(1, 3, height=2.6) as (figure, panels):
        for axes, (grouping, metric, title, label) in zip(panels, panels_wanted, strict=True):
            rows = results.metrics[grouping]
            axes.bar([int(key) for key in rows], [row[metric] for row in rows.values()])
            axes.set(title=title, xlabel=label)
            axes.xaxis.set_major_locator(MaxNLocator(7, integer=True, min_n_ticks=1))
    return Chart(figure, "Test errors by how far ahead the forecast looks, and by time of day.")


def _uncertainty(results: ForecastResults) -> Section:
    groups = {"All zones": results.metrics["test"]}
    groups |= {
        f"{name.capitalize()} third": row for name, row in results.metrics["by_third"].items()
    }
    shares = {"90% coverage": "coverage_90", "From q05 to q95": "inside_90"}
    shares |= {"50% coverage": "coverage_50", "From q25 to q75": "inside_50"}
    rows = [
        [
            name,
            *(number(100 * row[key], 1, "%") for key in shares.values()),
            *(number(row[key], 3) for key in ("width_90", "pinball", "crps")),
        ]
        for name, row in groups.items()
    ]
    header = ["Zones", *shares, "90% width", "Pinball", "CRPS"]
    text = (
        "Intervals were calibrated on the validation part. Counts are whole numbers, so the "
        "exported quantiles hold more than their share. For coverage, a count on an interval's "
        "edge is partly inside (the randomised PIT)."
    )
    return Section("Uncertainty", [text, TextTable("On the test part.", header, rows)])


def _by_zone(results: ForecastResults) -> Section:
    rows = list(results.metrics["by_zone"].values())
    parts: list[Chart | TextTable] = []
    if results.dataset.zones is not None and len(results.dataset.zones) == len(rows):
        titles = {"MAE, trips": "mae", "MAPE": "mape", "ME: truth less forecast": "me"}
        values = {title: np.array([row[key] for row in rows]) for title, key in titles.items()}
        figure = zone_maps(results.dataset.zones, values, signed="ME: truth less forecast")
        parts.append(
            Chart(figure, "Test errors by zone. Red on the right means too little forecast.")
        )
    cells = [
        [zone, name, *_point_cells(row)]
        for zone, name, row in zip(results.forecast.zones, results.names, rows, strict=True)
    ]
    parts.append(TextTable("Test errors by zone", ["Zone", "Name", *POINT_COLUMNS], cells, 2))
    return Section("Where the forecast errs", parts)


def _duration(seconds: int) -> str:
    size, unit = next(
        each for each in ((3600, "hour"), (60, "minute"), (1, "second")) if seconds % each[0] == 0
    )
    return f"{seconds // size} {unit}{'' if seconds == size else 's'}"
