"""The one reader that every table goes through, whatever its format and spelling."""

import codecs
import filecmp
import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Literal

import numpy as np
import polars as pl

from fleetcast.datamodules.readers import columns, values
from fleetcast.datamodules.readers.archives import File, find_files
from fleetcast.datamodules.readers.formats import LINE, OVERFLOW, Sheet, frame_sheet, open_sheets
from fleetcast.datamodules.readers.frames import TablesLike, as_polars
from fleetcast.domain.errors import InputError, listing

log = logging.getLogger(__name__)

Source = TablesLike
SAMPLE_ROWS = 5_000
BATCH_ROWS = 250_000
ABSENT = "none"  # in `columns`: the table has no column with this meaning


@dataclass(frozen=True)
class Reader:
    """Opens tables. Its fields settle what a file leaves open; `notes` says what it assumed."""

    # For a meaning, the names of its column: each table takes the one that it has.
    columns: Mapping[str, str | list[str] | None] = field(default_factory=dict)
    date_order: Literal["dmy", "mdy"] | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None
    clock: Literal["local", "utc"] | None = None
    duration_unit: Literal["ms", "s", "min", "h"] | None = None
    distance_unit: Literal["m", "km", "mi", "ft"] | None = None
    limit_unit: Literal["ms", "s", "min", "h"] | None = None
    merge_ids: bool | None = None
    notes: list[str] = field(default_factory=list, repr=False, compare=False)
    readings: list[str] = field(default_factory=list, repr=False, compare=False)  # see `explain`
    _seen: list[str] = field(default_factory=list, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        for meaning in self.columns:
            if meaning not in columns.MEANINGS:
                mend = f"Use {listing(columns.ASSIGNABLE, 25)}."
                raise InputError(f"unknown key data.columns.{meaning}", mend=mend)
        try:
            codecs.lookup(self.encoding or "utf-8")
        except LookupError:
            cause = f"data.encoding={self.encoding} is not a known encoding"
            raise InputError(cause, mend="Use a name such as cp1252 or gbk.") from None

    def tables(self, paths: Source) -> list["Table"]:
        """Every table in a path, folder, glob or frame, or in a list of them."""
        given = as_polars(paths)
        given = given if isinstance(given, list) else [given]
        tables = [Table(frame_sheet(one), self) for one in given if isinstance(one, pl.DataFrame)]
        named = [one for one in given if not isinstance(one, pl.DataFrame)]
        if odd := [one for one in named if not isinstance(one, str | Path)]:
            mend = "Give a path, or a Polars or pandas frame."
            raise InputError(f"a {type(odd[0]).__name__} is not a table", mend=mend)
        by_size: dict[int, list[File]] = {}
        for file in find_files(named) if named or not tables else ():
            tables += self.tables_in(file)
            alike = by_size.setdefault(file.path.stat().st_size, [])
            for other in alike:
                if filecmp.cmp(file.path, other.path, shallow=False) and len(tables[-1].sample):
                    cause = f"it is a copy of {other.label}, so its rows would count twice"
                    raise InputError(cause, source=file.label, mend="Leave one of them out.")
            alike.append(file)
        return tables

    def table(self, path: Source) -> "Table":
        """The only table in `path`."""
        first, *others = self.tables(path)
        if others:
            cause = f"one table is expected, and there is also {others[0].source}"
            raise InputError(cause, source=first.source, mend="Name one file.")
        return first

    def tables_in(self, file: File) -> list["Table"]:
        assigned = {columns.plain_name(name) for key in self.columns for name in self.named(key)}

        def is_known(name: str) -> bool:
            return columns.is_known(name) or columns.plain_name(name) in assigned

        with _reading(file.label):
            sheets = open_sheets(file, self.encoding, is_known)
        for sheet in sheets:
            if sheet.note:
                self.note(sheet.note)
        return [Table(sheet, self) for sheet in sheets]

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def explain(self, source: str, meanings: Mapping[str, object]) -> None:
        """Log which column meant what, and keep the line in `readings`."""
        parts = (f"{key.replace('_', ' ')} from {name}" for key, name in meanings.items() if name)
        if (line := f"In {source}: {'; '.join(parts)}.") not in self.readings:
            self.readings.append(line)
            log.info(line)

    def named(self, meaning: str) -> list[str]:
        given = self.columns.get(meaning) or []
        return [given] if isinstance(given, str) else given

    def require_named(self, tables: str, but: Sequence[str] = ()) -> None:
        """Refuse a name in `columns` that none of the tables opened so far has."""
        seen = {columns.plain_name(name) for name in self._seen}
        for meaning in (key for key in self.columns if key not in but):
            for name in self.named(meaning):
                if name != ABSENT and columns.plain_name(name) not in seen:
                    cause = f"data.columns.{meaning}={name} is not a column of {tables}"
                    mend = f"Choose from {listing(dict.fromkeys(self._seen), 25)}."
                    raise InputError(cause, mend=mend)


class Table:
    """A lazy table whose columns are found by meaning.

    `ids`, `text` and `numbers` read a small table whole; a large one is read in `batches`.
    """

    def __init__(self, sheet: Sheet, reader: Reader):
        self.sheet, self.reader, self.source = sheet, reader, sheet.label
        schema = sheet.frame.drop(LINE, OVERFLOW).collect_schema()
        self.schema = {name: kind for name, kind in schema.items() if not kind.is_nested()}
        self.names = list(self.schema)
        self._marks: dict[str, str] = {}
        self._found: dict[str, str] = {}
        self._grouping: dict[str, str] = {}
        reader._seen.extend(self.names)

    def find(self, meaning: str, patterns: Sequence[str] = ()) -> str | None:
        """The column with a meaning from `columns.MEANINGS`, or one that `patterns` describe."""
        matches = self.assigned(meaning)
        if not matches and self.reader.columns.get(meaning) == ABSENT:
            return None
        matches = matches or columns.best_matches(self.names, patterns or columns.MEANINGS[meaning])
        if len(matches) > 1:
            cause = f"the {meaning} could be in any of the columns {listing(matches)}"
            raise self.error(cause, mend=_naming(meaning))
        if not matches:
            return None
        self._found[meaning] = matches[0]
        return matches[0]

    def explain(self, **meanings: object) -> None:
        """Say what `find` has found, and these further meanings."""
        self.reader.explain(self.source, self._found | meanings)

    @property
    def unread(self) -> list[str]:
        """The columns that `find` has not given."""
        return [name for name in self.names if name not in self._found.values()]

    def assigned(self, meaning: str) -> list[str]:
        """The columns that `data.columns` names for a meaning: as spelled, or else loosely."""
        found = []
        for given in self.reader.named(meaning):
            wanted = columns.plain_name(given)
            alike = [name for name in self.names if columns.plain_name(name) == wanted]
            found += [given] if given in alike else alike
        return list(dict.fromkeys(found))

    def require(self, meaning: str, patterns: Sequence[str] = ()) -> str:
        if (name := self.find(meaning, patterns)) is None:
            raise self.missing(meaning)
        return name

    def missing(self, meaning: str) -> InputError:
        cause = f"no {meaning} column was recognised among {listing(self.names, 12)}"
        if named := [name for name in self.reader.named(meaning) if name != ABSENT]:
            cause = f"data.columns.{meaning}={named[0]} is not a column here, and {cause}"
        return self.error(cause, mend=_naming(meaning))

    def error(
        self, cause: str, *, line: int | None = None, column: str | None = None, mend: str = ""
    ) -> InputError:
        unit = "line" if self.sheet.separator else "row"
        place = [f"{unit} {line}" if line else "", f"column {column}" if column else ""]
        return InputError(
            cause, source=self.source, place=", ".join(filter(None, place)), mend=mend
        )

    def reject(self, wrong: np.ndarray, column: str, cause: str, mend: str = "Correct it.") -> None:
        """Refuse the first of `rows` where `wrong` holds; `cause` follows the cell's value."""
        if wrong.any():
            row = self.rows.row(int(wrong.argmax()), named=True)
            value = "an empty cell" if row[column] is None else repr(row[column])
            raise self.error(f"{value} {cause}", line=row[LINE], column=column, mend=mend)

    def collect(self, query: pl.LazyFrame) -> pl.DataFrame:
        with _reading(self.source):
            return query.collect(engine="streaming")

    def batches(
        self, *selected: str | pl.Expr, where: pl.Expr | None = None
    ) -> Iterator[pl.DataFrame]:
        """The selected columns, with LINE and OVERFLOW, a bounded number of rows at a time."""
        rows = self.sheet.frame if where is None else self.sheet.frame.filter(where)
        query = rows.select(*selected, LINE, OVERFLOW)
        with _reading(self.source):
            yield from query.collect_batches(chunk_size=BATCH_ROWS)

    @cached_property
    def sample(self) -> pl.DataFrame:
        return self.collect(self.sheet.frame.head(SAMPLE_ROWS))

    @cached_property
    def rows(self) -> pl.DataFrame:
        rows = self.sample if len(self.sample) < SAMPLE_ROWS else self.collect(self.sheet.frame)
        if rows.is_empty():
            raise self.error("the table has a header and no rows", mend="Export it again.")
        self.reject_overflow(rows)
        return rows

    def distinct(self, names: Sequence[str], where: pl.Expr) -> pl.DataFrame:
        """The distinct rows of these columns."""
        rows = self.sheet.frame.filter(where).select(names)
        if len(names) > 1 or not self.schema[names[0]].is_integer():
            return self.collect(rows.unique())
        # Passing over the numbers that the sample has is several times quicker.
        seen = self.sample.filter(where).select(names).unique()
        rest = rows.filter(~pl.first().is_in(seen.to_series().implode()))
        return pl.concat([seen, self.collect(rest.unique())])

    def at_lines(self, lines: list[int]) -> pl.DataFrame:
        """Some rows. Where they are numbered from 1, only the stretch that has them is read."""
        wanted, frame = pl.col(LINE).is_in(lines), self.sheet.frame
        found = [self.sample.filter(wanted)]
        if later := [line for line in lines if line > self.sample[LINE][-1]]:
            if self.sample[LINE][0] == 1:
                frame = frame.slice(min(later) - 1, max(later) - min(later) + 1)
            found.append(self.collect(frame.filter(pl.col(LINE).is_in(later))))
        return pl.concat(found)

    def reject_overflow(self, rows: pl.DataFrame) -> None:
        if rows[OVERFLOW].any():
            raise self.error(
                "the row has more values than the header has names",
                line=rows.filter(OVERFLOW)[LINE][0],
                mend="Put quotes around values that hold the separator.",
            )

    def text(self, column: str) -> list[str | None]:
        return values.tidy(self.rows[column]).str.normalize("NFC").to_list()

    def ids(self, column: str) -> list[str | None]:
        return [values.to_id(value) for value in self.id_cells(self.rows, column)]

    def id_cells(self, rows: pl.DataFrame, column: str) -> pl.Series:
        """With the marks that `values.to_id` expects, where the table has a decimal comma."""
        cells, comma = rows[column], self.reader.decimal == "comma"
        if cells.dtype != pl.String or not (comma or self.sheet.separator == ";"):
            return cells
        if column not in self._grouping:
            self._grouping[column] = values.thousands_mark(self.sample[column], comma)
        return values.regrouped(cells, self._grouping[column])

    def numbers(self, column: str, *, blanks: bool = False, small: bool = False) -> np.ndarray:
        """Finite floats, with NaN for empty cells if `blanks` are allowed. 12% is 0.12."""
        numbers = self.to_numbers(self.rows[column], column, small=small)
        text = values.tidy(self.rows[column])
        excused = text.is_null().to_numpy() & blanks
        self.reject(~np.isfinite(numbers) & ~excused, column, "is not a number")
        return np.where(text.str.ends_with("%").fill_null(False), numbers / 100, numbers)

    def amounts(self, column: str, *, blanks: bool = False) -> np.ndarray:
        """Numbers, of which none is negative."""
        numbers = self.numbers(column, blanks=blanks)
        self.reject(numbers < 0, column, "is negative")
        return numbers

    def to_numbers(self, cells: pl.Series, column: str, *, small: bool = False) -> np.ndarray:
        """Cells of `column` as floats, NaN where unreadable. `small` ones never reach 1,000."""
        mark = None if small or cells.dtype != pl.String else self._decimal_mark(cells, column)
        return values.to_numbers(cells, mark).to_numpy()

    def _decimal_mark(self, cells: pl.Series, column: str) -> str | None:
        """From the key, the column, the other columns or the separator, in that order."""
        if self.reader.decimal and self.sheet.separator:
            return "," if self.reader.decimal == "comma" else "."
        if column in self._marks or not cells.str.contains("[.,]").any():
            return self._marks.get(column)
        marks, example = values.decimal_marks(cells), values.undecided(cells)
        if len(marks) != 1 and example is None:
            return None
        if not marks:
            texts = (cells for cells in self.sample if cells.dtype == pl.String)
            marks = set().union(*map(values.decimal_marks, texts))
        if not marks and self._point_is_usual(example or ""):
            marks = {"."}
        if self.reader.decimal and len(marks) != 1:
            marks = {"," if self.reader.decimal == "comma" else "."}
        if len(marks) != 1:
            cause = f"the mark in {example!r} could be for decimals or for thousands"
            raise self.error(cause, column=column, mend="Set data.decimal=point or comma.")
        return self._marks.setdefault(column, marks.pop())

    def _point_is_usual(self, example: str) -> bool:
        """Locales with a decimal comma separate by semicolons or tabs; typed cells use a point."""
        return self.sheet.separator == "," or (self.sheet.separator is None and "." in example)


def _naming(meaning: str) -> str:
    if meaning in (*columns.ASSIGNABLE, *columns.SERVICE_MEANINGS):
        return f"Name it with data.columns.{meaning}=NAME."
    if meaning in columns.RARELY_ASSIGNED:
        return f"Name it with +data.columns.{meaning}=NAME."
    return f"Give one column the name {meaning}."


@contextmanager
def _reading(source: str) -> Iterator[None]:
    try:
        yield
    except UnicodeError as error:
        mend = "Check data.encoding, or save the file as UTF-8."
        raise InputError(
            f"the text cannot be decoded ({error})", source=source, mend=mend
        ) from None
    except (pl.exceptions.PolarsError, OSError) as error:
        cause = f"the table is damaged ({str(error).splitlines()[0][:120]})"
        mend = "Look for a quote that is never closed, or export it again."
        raise InputError(cause, source=source, mend=mend) from None
