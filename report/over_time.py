"""Errors day by day, for a test and for a backtest."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, DayLocator
from matplotlib.ticker import LogFormatter

from fleetcast.report.sections import Chart
from fleetcast.report.style import COLOURS, INK, canvas

ByDay = Mapping[str, Mapping[str, float]]  # by ISO date: mse, truth and mean
MARGIN = np.timedelta64(18, "h")
WIDE_RANGE = 20  # of the errors, beyond which their axis is logarithmic


def errors_over_time(models: Mapping[str, ByDay], refits: Sequence[str] = ()) -> Chart:
    """The first of `models` is the subject. `refits` are the days from which a new fit holds."""
    name, own = next(iter(models.items()))
    given = np.array(list(own), "datetime64[D]")
    days = np.arange(given[0], given[-1] + 1)

    def line(rows: ByDay, key: str) -> np.ndarray:
        """With NaN in gaps, so that no line crosses one."""
        return np.array([rows[str(day)][key] if str(day) in rows else np.nan for day in days])

    errors = {each: line(rows, "mse") ** 0.5 for each, rows in models.items()}
    dots = {"marker": "o", "markersize": 3 if len(days) < 100 else 1}
    with canvas(2, height=5.4, sharex=True) as (figure, (level, error)):
        level.plot(days, line(own, "truth"), color=INK, lw=1, label="Truth", **dots)
        level.plot(days, line(own, "mean"), color=COLOURS[1], lw=1.6, label="Forecast", **dots)
        level.set(ylabel="Trips in a zone and bin", ylim=(0, None))
        others = iter([COLOURS[0], *COLOURS[2:]] * len(errors))
        lines = [
            error.plot(days, values, color=COLOURS[1], lw=2, zorder=3, **dots)[0]
            if each == name
            else error.plot(days, values, color=next(others), lw=1, **dots)[0]
            for each, values in errors.items()
        ]
        error.set(ylabel="RMSE, trips", xlim=(days[0] - MARGIN, days[-1] + MARGIN))
        least, most = (extreme(list(errors.values())) for extreme in (np.nanmin, np.nanmax))
        if 0 < WIDE_RANGE * least < most:
            error.set_yscale("log")
            error.yaxis.set_major_formatter("{x:g}")
            error.yaxis.set_minor_formatter(LogFormatter())
        else:
            error.set_ylim(0, None)
        for day in np.array(refits, "datetime64[D]"):
            for axes in (level, error):
                axes.axvline(day - np.timedelta64(12, "h"), color=INK, lw=0.7, ls=":")
        level.legend(ncols=2, loc="lower right", bbox_to_anchor=(1, 0.98))
        error.legend(lines, errors, ncols=4, loc="lower right", bbox_to_anchor=(1, 0.98))
        locator = DayLocator() if len(days) < 8 else AutoDateLocator()
        error.xaxis.set_major_locator(locator)
        error.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    fits = " At each dotted line, all models were fitted anew." if refits else ""
    return Chart(figure, f"Means over all zones and steps, by the day of issue.{fits}")
