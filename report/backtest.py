"""The report of a backtest: who is better, how surely, and when."""

from collections.abc import Mapping
from typing import Any

from fleetcast.domain.errors import counted
from fleetcast.report.forecast import IN_WORDS, coverage, model_table
from fleetcast.report.over_time import errors_over_time
from fleetcast.report.sections import Section, TextTable, number


def backtest_sections(
    model: str, metrics: Mapping[str, Any], learn_validation: bool = False
) -> list[Section]:
    """`metrics` is the content of a backtest's metrics.json."""
    folds, test = metrics["folds"], metrics["test"]
    each = "its one fold" if len(folds) == 1 else f"each of {len(folds)} folds"
    opening = (
        f"The model {model} was fitted before {each}, on the earlier records, and tested on "
        f"{counted(len(metrics['by_day']), 'day')} from {folds[0]['test_start']} to "
        f"{folds[-1]['test_end']}. Its MSE is {test['mse']:.3f}, and its MAE {test['mae']:.3f}."
    )
    verdicts = [_verdict(name, row, len(folds)) for name, row in metrics["differences"].items()]
    days = {model: metrics["by_day"], **metrics["baselines_by_day"]}
    return [
        Section(
            "Models compared",
            [_differences(model, metrics), model_table(model, metrics)],
            [opening, *verdicts, *coverage(test)],
        ),
        Section(
            "Errors over time",
            [
                errors_over_time(days, [x["test_start"] for x in folds]),
                _by_fold(model, metrics, learn_validation),
            ],
        ),
    ]


def _verdict(name: str, row: Mapping[str, float], folds: int) -> str:
    clear = "lower" if row["high"] < 0 else "higher" if row["low"] > 0 else "not clearly different"
    if row["pairs"] < 2:
        return (
            f"Against {IN_WORDS.get(name, name)}, its MSE differs by "
            f"{number(row['mse'], 3, signed=True)}. One day gives no interval."
        )
    return (
        f"Against {IN_WORDS.get(name, name)}, its MSE is {clear}: "
        f"{number(row['mse'], 3, signed=True)} (95% interval {_interval(row)}). "
        f"It is lower in {row['folds_won']} of {counted(folds, 'fold')}."
    )


def _interval(row: Mapping[str, float]) -> str:
    return " to ".join(number(row[end], 3, signed=True) for end in ("low", "high"))


def _differences(model: str, metrics: Mapping[str, Any]) -> TextTable:
    return TextTable(
        f"The MSE of {model} less that of each other model, on the same forecasts. The interval "
        "is Student's, over runs of consecutive days. It does not cover other seeds.",
        ["Against", "Difference", "Relative", "95% interval", "Runs of days", "Folds won"],
        [
            [
                name,
                number(row["mse"], 3, signed=True),
                number(100 * row["relative"], 1, "%", signed=True),
                _interval(row),
                row["pairs"],
                f"{row['folds_won']} of {len(metrics['folds'])}",
            ]
            for name, row in metrics["differences"].items()
        ],
    )


def _by_fold(model: str, metrics: Mapping[str, Any], learn_validation: bool) -> TextTable:
    others = list(metrics["baselines"])
    until = "test part, with its validation part" if learn_validation else "validation part"
    return TextTable(
        f"MSE by fold. A fold's models learned from the days before its {until}.",
        ["Tested", "Validation from", model, *others],
        [
            [
                f"{fold['test_start']} to {fold['test_end']}",
                fold["val_start"],
                number(fold["test"]["mse"], 3),
                *(number(fold["baselines"][name]["mse"], 3) for name in others),
            ]
            for fold in metrics["folds"]
        ],
        text_columns=2,
    )
