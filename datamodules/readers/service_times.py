"""Times within one day of service: times of day, date-times, or minutes after midnight."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl

from fleetcast.datamodules.demand.measures import SECONDS, unit_in_name
from fleetcast.datamodules.readers import values
from fleetcast.datamodules.readers.stamp_text import are_dates, mostly, times_of_day
from fleetcast.datamodules.readers.stamps import Stamps
from fleetcast.datamodules.readers.table import Table
from fleetcast.datamodules.readers.time_columns import holds_dates
from fleetcast.domain.clock import DAY, clock_seconds
from fleetcast.domain.errors import InputError, listing

EPOCH = date(1970, 1, 1)
LATEST = 2 * DAY  # of a time, after the midnight that starts its day
MOST_DAYS = 30_000  # a higher number for a day is a spreadsheet's date, or one such as 20240514
# Such as 08:00-08:30 or 08:00Z: a window, or an offset that means nothing without a date.
TWO_TIMES = (
    r"(?i)^\d\d?([:.h]\d\d){0,2} ?([ap]\.?m\.?)? ?(z$|utc|gmt|[-+] ?\d[\d:.h]* ?([ap]\.?m\.?)?$)"
)
NAME_THE_UNIT = "Write times as 08:30, or end the column's name in _min, _s or _h."


@dataclass(frozen=True)
class Times:
    """A column, or an absent one. Both arrays have NaN in the rows that they do not cover."""

    column: str | None
    clock: np.ndarray  # [row] seconds after midnight, where the cell has no date
    dated: np.ndarray  # [row] seconds since 1970 on the local clock

    @property
    def known(self) -> np.ndarray:
        return ~np.isnan(self.clock) | ~np.isnan(self.dated)


def read_times(table: Table, columns: list[str | None], timezone: str | None) -> list[Times]:
    stamps = {name: Stamps(table, name) for name in columns if name}
    for each in stamps.values():
        each.peers = list(stamps.values())
    absent = Times(None, *np.full((2, len(table.rows)), np.nan))
    return [_times(stamps[name], timezone) if name else absent for name in columns]


def read_days(table: Table, column: str, timezone: str | None) -> list[str | None]:
    """ISO dates if the column holds dates, and else its cells, such as the days' numbers."""
    numbers = values.to_numbers(table.rows[column].head(20).cast(pl.String), None)
    if not (holds_dates(table, column) or mostly(numbers > MOST_DAYS)):
        return table.ids(column)
    seconds = Stamps(table, column).on_the_clock(table.rows[column], timezone)
    return [date_text(second) for second in seconds]


def date_text(seconds: float) -> str | None:
    return None if np.isnan(seconds) else str(EPOCH + timedelta(int(seconds // DAY)))


def as_date(day: str | None) -> date | None:
    try:
        return date.fromisoformat(day) if day and "-" in day else None
    except ValueError:
        return None


def midnights(days: list[str | None], otherwise: np.ndarray) -> np.ndarray:
    """[row] seconds since 1970 of each day that is a date."""
    known = [(day - EPOCH).days * DAY if day else np.nan for day in map(as_date, days)]
    return np.where(np.isnan(known), otherwise, known)


def one_day(table: Table, days: list[str | None], chosen: str | None) -> str | None:
    """The day to plan: the table's only one, or the one that was `chosen`."""
    found = values.in_order({day for day in days if day})
    mend = f"Choose one with day=, from {listing(found)}."
    if chosen is None and len(found) > 1:
        mend += " A night counts to the day before it while a shift runs on." * (len(found) == 2)
        raise InputError(f"the rows are of {len(found)} days", source=table.source, mend=mend)
    if chosen is not None and found and chosen not in found:
        mend += " Bookings and vehicles must name their days alike."
        raise InputError(f"no row is of day {chosen}", source=table.source, mend=mend)
    return chosen or next(iter(found), None)


def _times(stamps: Stamps, timezone: str | None) -> Times:
    table, (column,) = stamps.table, stamps.columns
    cells, dated = table.rows[column], np.full(len(table.rows), np.nan)
    if cells.dtype == pl.Duration:
        return Times(column, cells.dt.total_seconds().cast(pl.Float64).to_numpy(), dated)
    if cells.dtype == pl.Datetime:
        return Times(column, dated, stamps.on_the_clock(cells, timezone))

    text = values.tidy(cells).str.normalize("NFKC")
    numbers = values.to_numbers(text, None).to_numpy()
    unit = unit_in_name(column, "duration")
    dotted = text.filter(~np.isnan(numbers)).str.contains(r"^[0-2]?\d\.[0-5]\d$").all()
    if dotted and not unit and cells.dtype == pl.String:  # 8.30
        numbers = np.full(len(text), np.nan)
    clock = np.array([clock_seconds(cell or "") for cell in text], float)  # also 25:10
    others = text.is_not_null().to_numpy() & np.isnan(numbers) & np.isnan(clock)
    others &= (
        ~(text.str.contains(TWO_TIMES) & text.str.contains("[:h]")).fill_null(False).to_numpy()
    )
    if others.any():
        spelled = times_of_day(text.filter(others))
        clock[others] = np.where(spelled >= 0, spelled, np.nan)
        others[others] = (spelled < 0) & ~are_dates(text.filter(others)).to_numpy()

    # A number is a stamp if it is too large for a day, or a spreadsheet's date with its time.
    is_stamp = (numbers > 1e8) | ((numbers > LATEST / 60) & (numbers % 1 > 0) & (unit is None))
    is_stamp |= others
    if is_stamp.any():
        dated[is_stamp] = stamps.on_the_clock(text.filter(is_stamp), timezone)
    plain = np.isfinite(numbers) & ~is_stamp
    if plain.sum() > (~np.isnan(clock) | ~np.isnan(dated)).sum():  # among clocks, 830 is a slip
        clock[plain] = _in_seconds(table, column, text.filter(plain), numbers[plain], unit)
    return Times(column, np.where((clock >= 0) & (clock <= LATEST), clock.round(), np.nan), dated)


def _in_seconds(
    table: Table, column: str, text: pl.Series, numbers: np.ndarray, unit: str | None
) -> np.ndarray:
    """Numbers are minutes, unless the column's name or their look says otherwise."""
    if unit:
        return numbers * SECONDS[unit]
    hours, minutes = np.divmod(numbers, 100)
    like_clocks = (numbers % 1 == 0) & (minutes < 60)
    if text.str.contains(r"^0\d{3}$").any():
        return np.where(like_clocks, 3600 * hours + 60 * minutes, np.nan)
    doubts = {
        "hours, or a spreadsheet's parts of a day": 0 < numbers.max() <= 24,
        "seconds": np.median(numbers) > LATEST / 60,
        "hours and minutes without a colon": like_clocks.all() and numbers.max() >= 100,
    }
    for reading, likely in doubts.items():
        if likely:
            cause = f"numbers such as {text[int(numbers.argmax())]} may be {reading}"
            raise table.error(cause, column=column, mend=NAME_THE_UNIT)
    table.reader.note(f"The numbers in {column} were read as minutes after midnight.")
    return 60 * numbers
