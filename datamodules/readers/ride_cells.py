"""What the tables of bookings and of vehicles read alike, where one bad cell spoils one row."""

import numpy as np

from fleetcast.datamodules.demand.measures import Measure, unit_in_name
from fleetcast.datamodules.geography.area import is_point
from fleetcast.datamodules.readers.by_zone import reject_repeats
from fleetcast.datamodules.readers.formats import LINE
from fleetcast.datamodules.readers.places import TOTALS, Place
from fleetcast.datamodules.readers.service_times import Times
from fleetcast.datamodules.readers.table import Table
from fleetcast.domain.bookings import Reason
from fleetcast.domain.errors import listing

MOST_PEOPLE = 10_000
NO_TIME = "is not one time such as 08:30 or 2024-05-14 08:30"


class Cells:
    """Reads whole columns, and keeps each row's first fault in `faults`."""

    def __init__(self, table: Table):
        self.table, self.size = table, len(table.rows)
        self.faults: dict[int, tuple[Reason, str]] = {}
        self.lacking: dict[str, np.ndarray] = {}  # by meaning, the rows that take the usual value
        self._texts: dict[str | None, list[str]] = {None: [""] * self.size}
        self._read: set[str | None] = set()

    def find(self, meaning: str, patterns: tuple[str, ...] = ()) -> str | None:
        self._read.add(column := self.table.find(meaning, patterns))
        self.lacking[meaning] = ~self.filled(column)
        return column

    def explain(self) -> None:
        """Say which column meant what, and which were passed over."""
        self.table.explain()
        if rest := [name for name in self.table.names if name not in self._read and name != "_"]:
            self.table.reader.note(
                f"Warning: in {self.table.source}, these columns were not read: "
                f"{listing(rest, 20)}. If one matters, name it in data.columns."
            )

    def assume(self, what: str, rows: np.ndarray, assumed: dict[str, np.ndarray]) -> None:
        """Note those of the assumptions that any of the sound `rows` needs."""
        sound = rows & ~np.isin(np.arange(self.size), list(self.faults))
        if needed := [text for text, where in assumed.items() if (where & sound).any()]:
            self.table.reader.note(f"Assumed where a {what} does not say: {'; '.join(needed)}.")

    def records(self, named: str | None) -> np.ndarray:
        """[row] false for a spreadsheet's totals: a faulty row that is called so."""
        names = enumerate(self.text(named))
        totals = [row for row, name in names if name.lower() in TOTALS and row in self.faults]
        if totals:
            self.table.reader.note(f"The totals in {self.table.source} were passed over.")
        return ~np.isin(np.arange(self.size), totals)

    def line(self, row: int) -> int:
        return int(self.table.rows[LINE][row])

    def filled(self, column: str | None) -> np.ndarray:
        return np.array([bool(cell) for cell in self.text(column)])

    def text(self, column: str | None) -> list[str]:
        if column and column not in self._texts:
            self._texts[column] = [cell or "" for cell in self.table.text(column)]
        return self._texts[column]

    def fault(self, wrong: np.ndarray, column: str | None, cause: str) -> None:
        """`cause` follows the cell's value."""
        cells = self.text(column) if wrong.any() else []
        for row in np.flatnonzero(wrong).tolist():
            self.faults.setdefault(row, ("unreadable", f"{cells[row]!r} in {column} {cause}"))

    def check_times(self, columns: list[Times]) -> None:
        for times in columns:
            self.fault(self.filled(times.column) & ~times.known, times.column, NO_TIME)

    def reject_repeats(self, column: str, ids: list[str], among: np.ndarray) -> None:
        key = np.unique(ids, return_inverse=True)[1]
        reject_repeats(self.table, column, np.where(among, key, -1), "is listed twice")

    def points(self, what: str, lon: str, lat: str, usual: np.ndarray | None = None) -> np.ndarray:
        """[row, 2] from the columns of two meanings. `usual` stands in where both are empty."""
        east, north = self.find(lon), self.find(lat)
        if usual is not None and not (east or north):
            return usual
        if not (east and north):
            raise self.table.missing(lat if east else lon)
        points = Place(self.table, None, (east, north)).points(self.table.rows)
        if usual is not None:
            points = np.where((self.filled(east) | self.filled(north))[:, None], points, usual)
        shown = self.text(east), self.text(north)
        for row in np.flatnonzero(~is_point(points)).tolist():
            where = ", ".join(cells[row] or "nothing" for cells in shown)
            cause = f"the {what} is off the map: ({where}) is not the lon and lat of a place"
            if is_point(Place(self.table, None, (north, east)).points(self.table.rows[row]))[0]:
                cause += ". Are the two swapped?"
            self.faults.setdefault(row, ("off_map", cause))
        return points

    def counts(self, meaning: str, usual: int, patterns: tuple[str, ...] = ()) -> np.ndarray:
        if not (column := self.find(meaning, patterns)):
            return np.full(self.size, usual)
        numbers = self.table.to_numbers(self.table.rows[column], column, small=True)
        fits = (numbers >= 1) & (numbers <= MOST_PEOPLE) & (np.floor(numbers) == numbers)
        self.fault(self.filled(column) & ~fits, column, f"is not a count from 1 to {MOST_PEOPLE:,}")
        return np.where(fits, numbers, usual).astype(int)

    def durations(self, meaning: str, usual: np.ndarray | float, minutes: range) -> np.ndarray:
        """Seconds. Numbers without a unit are minutes, if most are as many as `minutes` allows."""
        if not (column := self.find(meaning)):
            return np.full(self.size, usual).round()
        table = self.table
        unit = unit_in_name(column, "duration") or table.reader.duration_unit
        measure = Measure(table, column, "duration", unit or "min")
        seconds, (plain, _) = measure.read(table.rows), measure.parts(table.rows)
        typed = [cell for cell, x in zip(self.text(column), plain, strict=True) if x > 0]
        if unit != "h" and (short := [cell for cell in typed if ":" in cell]):
            mend = "Write hours, minutes and seconds, as in 0:05:00."
            raise table.error(f"the unit of {short[0]!r} is unclear", column=column, mend=mend)
        if not unit and typed:
            if not minutes.start <= np.median(plain[plain > 0]) <= minutes.stop:
                mend = "End the column's name in _s, _min or _h, or set data.duration_unit."
                raise table.error(f"the unit of {typed[0]!r} is unclear", column=column, mend=mend)
            table.reader.note(f"The numbers in {column} were read as minutes.")
        fits = (seconds >= 0) & (seconds < 1e7)
        self.fault(self.filled(column) & ~fits, column, "is not a length of time")
        return np.where(fits, seconds, usual).round()


def optional(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
