"""The report's sections on a hyperparameter search."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from matplotlib.ticker import MaxNLocator, NullFormatter

from fleetcast.report.sections import Chart, Section, TextTable
from fleetcast.report.style import COLOURS, canvas


@dataclass(frozen=True)
class Trials:
    table: pl.DataFrame  # the rows of trials.csv
    objectives: Sequence[str]
    keys: Sequence[str]
    warnings: Sequence[str] = ()

    @property
    def complete(self) -> pl.DataFrame:
        return self.table.filter(pl.col("state") == "complete")

    @property
    def best(self) -> pl.DataFrame:
        """The best trial, or the Pareto front, by the first objective."""
        return self.table.filter("best").sort(self.objectives)


def tuning_summary(trials: Trials) -> list[str]:
    first, best = trials.objectives[0], trials.best.row(0, named=True)
    pruned = (trials.table["state"] == "pruned").sum()
    settings = ", ".join(f"{key}={_cell(best[key])}" for key in trials.keys)
    summary = [
        f"Trials that ran to their end: {len(trials.complete)}; stopped early: {pruned}. The "
        f"lowest validation {first} is {best[first]:.4g}, in trial {best['trial']}, with "
        f"{settings}. No trial was scored on the test part.",
        *trials.warnings,
    ]
    if len(trials.objectives) == 2:
        summary.append(
            f"The Pareto front has {len(trials.best)} of the trials: no other is better in both "
            f"{first} and {trials.objectives[1]}."
        )
    return summary


def tuning_sections(trials: Trials) -> list[Section]:
    charts = [_progress(trials), _effects(trials)]
    if len(trials.objectives) == 2:
        charts.insert(0, _pareto(trials))
    ranked = trials.table.sort(trials.objectives, nulls_last=True)
    columns = ["trial", "state", *trials.objectives, *trials.keys]
    rows = [[_cell(value) for value in row] for row in ranked.select(columns).rows()]
    table = TextTable("Trials, best first", columns, rows, 2)
    return [Section("Search", [*charts, table], tuning_summary(trials))]


def _pareto(trials: Trials) -> Chart:
    across, up = trials.objectives
    front = trials.best
    with canvas(height=4) as (figure, (axes,)):
        axes.scatter(trials.complete[across], trials.complete[up], color="#9aa5b1", label="Trial")
        axes.step(
            front[across], front[up], "o-", where="post", color=COLOURS[1], label="Pareto front"
        )
        for trial, x, y in front.select("trial", across, up).rows():
            axes.annotate(str(trial), (x, y), xytext=(5, 5), textcoords="offset points")
        axes.set(xlabel=f"Validation {across}", ylabel=f"Validation {up}")
        axes.legend(frameon=True)
    return Chart(figure, "The Pareto front, with trial numbers. Lower is better on both axes.")


def _progress(trials: Trials) -> Chart:
    done = trials.complete
    with canvas(1, len(trials.objectives), height=2.8) as (figure, panels):
        for axes, name in zip(panels, trials.objectives, strict=True):
            axes.scatter(done["trial"], done[name], 14)
            axes.step(done["trial"], done[name].cum_min(), where="post", color=COLOURS[1])
            axes.set(xlabel="Trial", ylabel=f"Validation {name}")
            axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return Chart(figure, "Each finished trial, and the best so far.")


def _effects(trials: Trials) -> Chart:
    done, first = trials.complete, trials.objectives[0]
    columns = min(len(trials.keys), 2 if len(trials.keys) == 4 else 3)
    rows = -(-len(trials.keys) // columns)
    with canvas(rows, columns, height=2.4 * rows, sharey=True) as (figure, panels):
        for axes, key in zip(panels, trials.keys, strict=False):
            values = done[key]
            if not values.dtype.is_numeric() or values.has_nulls():
                values = values.cast(pl.String).fill_null("null")
            elif np.min(values.to_numpy()) > 0 and np.ptp(np.log10(values.to_numpy())) > 1.3:
                axes.set_xscale("log")
                axes.xaxis.set_minor_formatter(NullFormatter())
            axes.scatter(values.to_list(), done[first], 14)
            axes.set_xlabel(key)
        for axes in panels[::columns]:
            axes.set_ylabel(f"Validation {first}")
        for axes in panels[len(trials.keys) :]:
            axes.set_axis_off()
    return Chart(figure, f"The {first} of finished trials against each searched key.")


def _cell(value: object) -> str:
    return "" if value is None else f"{value:.4g}" if isinstance(value, float) else str(value)
