"""Parquet, delimited text and workbooks, each opened as a lazy frame under its own header."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import islice

import polars as pl

from fleetcast.datamodules.readers.archives import CHUNK_BYTES, File, Scratch
from fleetcast.domain.errors import InputError

LINE = "\0line"  # a column of each row's place in its file, as an editor or spreadsheet counts
OVERFLOW = "\0overflow"  # a column that is true where a row has more values than the header
PREPARED = "fleetcast.demand"  # Parquet metadata that marks `prepare`'s output, with its version
PREPARED_FORMAT = "1"
SEPARATORS = ",;\t|"
TOP_ROWS = 60  # searched for the header
SPARE_FIELDS = 4

Recogniser = Callable[[str], bool]


@dataclass(frozen=True)
class Sheet:
    file: File | None  # None for a frame in memory
    label: str
    frame: pl.LazyFrame  # the file's columns, and LINE and OVERFLOW
    separator: str | None = None  # of delimited text
    prepared: bool = False
    note: str | None = None


def open_sheets(file: File, encoding: str | None, is_known: Recogniser) -> list[Sheet]:
    magic = file.head(8)
    if magic.startswith(b"PAR1"):
        return [_parquet(file)]
    if magic.startswith(b"PK"):
        return _workbook(file, is_known)
    if magic.startswith(b"\xd0\xcf\x11\xe0"):
        cause = "this is an old or password-protected Excel file"
        raise InputError(cause, source=file.label, mend="Save it as plain xlsx or CSV.")
    return [_delimited(file, encoding, is_known)]


def _parquet(file: File) -> Sheet:
    try:
        frame = pl.scan_parquet(file.path, glob=False, hive_partitioning=False)
        frame = _numbered(frame)
        with file.path.open("rb") as stream:
            version = pl.read_parquet_metadata(stream).get(PREPARED)
    except (pl.exceptions.PolarsError, OSError):
        cause = "the Parquet file is damaged or cut short"
        raise InputError(cause, source=file.label, mend="Fetch or export it again.") from None
    if version not in (None, PREPARED_FORMAT):
        cause = f"its format {version} is that of a later fleetcast"
        raise InputError(cause, source=file.label, mend="Upgrade, or prepare it again.")
    return Sheet(file, file.label, frame, prepared=version is not None)


def frame_sheet(frame: pl.DataFrame) -> Sheet:
    return Sheet(None, "the data frame", _numbered(frame.lazy()))


def _numbered(frame: pl.LazyFrame) -> pl.LazyFrame:
    names = frame.collect_schema().names()
    frame = frame.with_row_index(LINE, 1).rename(dict(zip(names, _distinct(names), strict=True)))
    return frame.with_columns(pl.lit(False).alias(OVERFLOW))


def _workbook(file: File, is_known: Recogniser) -> list[Sheet]:
    """The sheet whose header is best recognised, and any others with the same header."""
    import fastexcel

    try:
        book = fastexcel.read_excel(file.path.read_bytes())
        grids = {
            name: book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string").to_polars()
            for name in book.sheet_names
        }
    except fastexcel.FastExcelError:
        cause = "the workbook is damaged"
        raise InputError(cause, source=file.label, mend="Save it again, or as CSV.") from None
    found = []
    for name, grid in grids.items():
        rows = [[cell or "" for cell in row] for row in grid.head(TOP_ROWS).rows()]
        if (top := _header_row(rows, is_known)) is not None:
            label = file.label if len(grids) == 1 else f"{file.label}, sheet {name}"
            frame = _under_header(grid.lazy().slice(top + 1), rows[top], top + 2)
            found.append((_distinct(rows[top]), Sheet(file, label, frame)))
    if not found:
        raise InputError("the workbook is empty", source=file.label)
    best = max((header for header, _ in found), key=lambda header: sum(map(is_known, header)))
    return [sheet for header, sheet in found if header == best]


def _delimited(file: File, encoding: str | None, is_known: Recogniser) -> Sheet:
    codec, note = _encoding(file, encoding)
    with _text(file, codec) as stream:
        top_text = stream.read(CHUNK_BYTES)
    if top_text.lstrip().startswith(("{", "<")) or top_text.count("\0") > len(top_text) / 10:
        mend = "Give Parquet, CSV, TSV or xlsx."
        raise InputError("this is not a table", source=file.label, mend=mend)
    present = [separator for separator in SEPARATORS if separator in top_text] or [","]
    separator, rows = max(
        ((separator, _top_rows(top_text, separator)) for separator in present),
        key=lambda choice: _tidiness(choice[1], is_known),
    )
    top = _header_row(rows, is_known)
    if top is None:
        raise InputError("the file is empty", source=file.label, mend="Export it again.")
    loose_quotes = re.search(f'[^"\r\n{separator}]"[^"\r\n{separator}]', top_text)
    if codec != "utf-8-sig" or loose_quotes or re.search("\r[^\n]", top_text):
        file = _rewritten(file, codec, separator)
    fields = pl.scan_csv(
        file.path,
        glob=False,
        has_header=False,
        separator=separator,
        skip_rows=top,
        schema={str(field): pl.String for field in range(len(rows[top]) + SPARE_FIELDS)},
        missing_columns="insert",
        extra_columns="ignore",
        truncate_ragged_lines=True,
    )
    frame = _under_header(fields.slice(1), rows[top], top + 2)
    return Sheet(file, file.label, frame, separator, note=note)


def _under_header(fields: pl.LazyFrame, header: Sequence[str], first_line: int) -> pl.LazyFrame:
    """Name the text columns, and leave out empty rows."""
    filled = [pl.col(name).str.contains(r"\S").fill_null(False) for name in fields.collect_schema()]
    named = (pl.nth(place + 1).alias(name) for place, name in enumerate(_distinct(header)))
    overflow = pl.any_horizontal(False, *filled[len(header) :]).alias(OVERFLOW)
    numbered = fields.with_row_index(LINE, first_line).filter(pl.any_horizontal(filled))
    return numbered.select(*named, LINE, overflow)


def _distinct(header: Sequence[str]) -> list[str]:
    """Trimmed names. A repeated one gains a mark that comparisons of names ignore."""
    seen: Counter[str] = Counter()
    names = []
    for cell in header:
        name = cell.strip().strip("\ufeff^") or "_"
        name = "_" if name == "*" else name  # Polars takes * and ^...$ as patterns
        names.append(name + "'" * seen[name])
        seen[name] += 1
    return names


def _top_rows(text: str, separator: str) -> list[list[str]]:
    rows = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    try:
        return list(islice(rows, TOP_ROWS))
    except csv.Error:
        return []


def _tidiness(rows: list[list[str]], is_known: Recogniser) -> tuple[int, int]:
    """How well a separator splits the header: into known names, and into as many as below it."""
    top = _header_row(rows, is_known)
    if top is None or len(rows[top]) < 2:
        return -1, -1
    return sum(map(is_known, rows[top])), sum(len(row) == len(rows[top]) for row in rows[top:])


def _header_row(rows: list[list[str]], is_known: Recogniser) -> int | None:
    """The row with the most known names, or else the first that is as wide as the table."""
    widths = [sum(bool(cell.strip()) for cell in row) for row in rows]
    if not any(widths):
        return None
    usual = Counter(width for width in reversed(widths) if width).most_common(1)[0][0]
    wide = [top for top, width in enumerate(widths) if width > usual / 2]
    best = max(wide, key=lambda top: (sum(map(is_known, rows[top])), widths[top], -top))
    if any(map(is_known, rows[best])):
        return best
    return next(top for top in wide if widths[top] >= usual - (not rows[top][0].strip()))


def decoded(file: File, encoding: str | None) -> tuple[str, str | None]:
    """A whole file's text, and a note where its encoding had to be assumed."""
    codec, note = _encoding(file, encoding)
    with _text(file, codec) as stream:
        return stream.read(), note


def _encoding(file: File, chosen: str | None) -> tuple[str, str | None]:
    """The file's codec, and a note where it had to be assumed."""
    start = file.head(200)
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32", None
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16", None
    for codec, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > len(start) / 3:
            return codec, None
    try:
        with file.path.open(encoding="utf-8", newline="") as stream:
            while stream.read(CHUNK_BYTES):
                pass
    except UnicodeDecodeError as error:
        if chosen:
            return chosen, None
        # Western text has single accented letters; other scripts have whole words of high bytes.
        stray = error.object.decode("utf-8", "surrogateescape")
        if re.search("[\udc80-\udcff][^\0-\x7f]{2}|(?:[\udc80-\udcff].?){4}", stray):
            raise InputError(
                "the text is neither Unicode nor in the Western Windows code page",
                source=file.label,
                mend="Name its code page, such as data.encoding=cp1251, or save it as UTF-8.",
            ) from None
        return "western", f"{file.label} is not UTF-8 and was read as cp1252; see data.encoding."
    return "utf-8-sig", None


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("fleetcast.western", _as_western)


def _text(file: File, codec: str) -> io.TextIOWrapper:
    if codec == "western":  # UTF-8 where it is valid, since edits leave files with both
        return file.path.open(encoding="utf-8-sig", errors="fleetcast.western", newline="")
    return file.path.open(encoding=codec, newline="")


def _rewritten(file: File, codec: str, separator: str) -> File:
    """A copy in the strict UTF-8 dialect that Polars scans."""
    scratch = Scratch()
    copy = File(file.label, scratch.folder / "table.csv", scratch)
    with _text(file, codec) as stream, copy.path.open("w", encoding="utf-8", newline="") as out:
        rows = csv.reader(stream, delimiter=separator, skipinitialspace=True, strict=True)
        try:
            csv.writer(out, delimiter=separator).writerows(rows)
        except csv.Error as error:
            raise InputError(
                f"the quotes do not pair up ({error})",
                source=file.label,
                place=f"line {rows.line_num}",
                mend="Close or remove the quote.",
            ) from None
    return copy
