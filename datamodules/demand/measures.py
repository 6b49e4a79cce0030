"""A column of durations or distances, as seconds or km."""

import re
from dataclasses import dataclass

import numpy as np
import polars as pl

from fleetcast.datamodules.readers import values
from fleetcast.datamodules.readers.columns import DISTANCE_UNITS, DURATION_UNITS, plain_name
from fleetcast.datamodules.readers.table import Table
from fleetcast.domain.clock import DAY, HOUR
from fleetcast.domain.errors import InputError

SECONDS = {"ms": 0.001, "s": 1.0, "min": 60.0, "h": 3600.0}
KM = {"ft": 0.0003048, "m": 0.001, "km": 1.0, "mi": 1.609344}

_STEM = "(?:duration|time|length|dist|distance|travell?ed|driven|trip|ride|journey|rental|total)"
_NUMBER = r"\d+(?:\.\d+|,\d\d?)?"
_ON_CLOCK = (
    r"^(?:1899-12-3\d |(?<d>-?\d+) days?,? \+?)?(?<minus>-)?"
    r"(?<h>\d+):(?<min>[0-5]?\d):(?<s>[0-5]?\d(?:[.,]\d+)?)$"
)
_IN_WORDS = (
    rf"^(?<minus>-)?p?(?:(?<d>\d+) ?d(?:ays?)?[ ,]*)?t?"
    rf"(?:(?<h>{_NUMBER}) ?(?:{DURATION_UNITS['h']})[ ,.]*)?"
    rf"(?:(?<min>{_NUMBER}) ?(?:m|{DURATION_UNITS['min']})[ ,.]*)?"
    rf"(?:(?<s>{_NUMBER}) ?(?:{DURATION_UNITS['s']})\.?)?$"
)


@dataclass(frozen=True)
class Measure:
    """Cells that spell out their unit are read by it, and plain numbers by `unit`."""

    table: Table
    column: str
    meaning: str  # duration or distance
    unit: str | None = None
    basis: str = ""  # how the unit was found, if nobody gave it
    spelled: bool = False  # most cells spell out their unit

    def read(self, rows: pl.DataFrame) -> np.ndarray:
        """Seconds or km; NaN where a cell is empty or unreadable, or a distance is not positive."""
        plain, spelled = self.parts(rows)
        factor = (SECONDS | KM)[self.unit] if self.unit else np.nan
        found = np.where(np.isnan(spelled), plain * factor, spelled)
        return found if self.meaning == "duration" else np.where(found > 0, found, np.nan)

    def parts(self, rows: pl.DataFrame, *, strict: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """The plain numbers, and the other cells as seconds or km. `strict` refuses 1,234."""
        cells, blank = rows[self.column], np.full(len(rows), np.nan)
        if cells.dtype in (pl.Duration, pl.Time) and self.meaning == "duration":
            return blank, cells.cast(pl.Duration("us")).cast(pl.Int64).to_numpy() / 1e6
        if cells.dtype in (pl.String, pl.Categorical, pl.Enum):
            cells = cells.cast(pl.String)
        elif not cells.dtype.is_numeric():
            return blank, blank
        plain, spelled = self._numbers(cells, strict), blank
        others = np.isnan(plain) & cells.is_not_null().to_numpy()
        if cells.dtype == pl.String and others.any():
            text = values.tidy(cells.filter(others)).str.normalize("NFKC").str.to_lowercase()
            if self.meaning == "duration":
                spelled[others] = _spelled_seconds(text)
                if self.unit in ("s", "ms") or (self.spelled and not self.unit):
                    spelled[others] = np.fmax(spelled[others], 60 * _sixtieths(text))
                else:
                    plain[others] = _sixtieths(text)
            else:
                spelled[others] = self._spelled_km(text, strict)
        return plain, spelled

    def _numbers(self, cells: pl.Series, strict: bool) -> np.ndarray:
        try:
            numbers = self.table.to_numbers(cells, self.column)
        except InputError:
            if strict:
                raise
            undecided = cells.str.contains(r"^\D*[1-9]\d{0,2}[.,]\d{3}\s*$").fill_null(False)
            numbers = values.to_numbers(cells.set(undecided, None), None).to_numpy()
        return np.where(np.isfinite(numbers), numbers, np.nan)

    def _spelled_km(self, text: pl.Series, strict: bool) -> np.ndarray:
        km = np.full(len(text), np.nan)
        for unit, spelling in DISTANCE_UNITS.items():
            number = text.str.extract(rf"^([-\d.,' ]+)(?:{spelling})\.?$")
            km = np.fmax(km, self._numbers(number, strict) * KM[unit])
        return km


def unit_in_name(column: str, meaning: str) -> str | None:
    """As in trip_seconds, tripmiles or Fahrzeit (min)."""
    words = re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", column).casefold())
    for unit, spelling in (DURATION_UNITS if meaning == "duration" else DISTANCE_UNITS).items():
        last_word = words and re.fullmatch(spelling, words[-1])
        if last_word or re.search(f"{_STEM}(?:in)?(?!s$)(?:{spelling})$", plain_name(column)):
            return unit
    return None


def _sixtieths(text: pl.Series) -> np.ndarray:
    """12:30 is 12.5, of minutes or of hours."""
    whole, part = text.str.extract_groups(r"^(\d+):([0-5]\d)$").struct.unnest().cast(pl.Float64)
    return (whole + part / 60).to_numpy()


def _spelled_seconds(text: pl.Series) -> np.ndarray:
    """Of 0:12:30, 0 days 00:12:30, 12m 30s or PT12M30S."""
    terms = [
        pl.col(unit).str.replace(",", ".").cast(pl.Float64, strict=False) * seconds
        for unit, seconds in (("d", DAY), ("h", HOUR), ("min", 60), ("s", 1))
    ]
    total = pl.sum_horizontal(terms) * pl.when(pl.col("minus").is_null()).then(1).otherwise(-1)
    total = pl.when(pl.coalesce(terms).is_not_null()).then(total)
    on_clock, in_words = (
        text.str.extract_groups(form).struct.unnest().select(total).to_series()
        for form in (_ON_CLOCK, _IN_WORDS)
    )
    return on_clock.fill_null(in_words).to_numpy()
