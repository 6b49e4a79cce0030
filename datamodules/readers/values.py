"""Numbers and ids, however a spreadsheet or a locale has spelled them."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal

import polars as pl

BLANKS = ("", "na", "n/a", "#n/a", "nan", "null", "none", "\\n", "-", "--", ".")
_OTHER = {".": ",", ",": "."}
_TRUTH = {"true": "1", "yes": "1", "false": "0", "no": "0"}


def tidy(values: pl.Series) -> pl.Series:
    """Trimmed text, null where a cell is empty or says that it is."""
    if values.dtype in (pl.Binary, pl.Duration):
        return pl.Series(values.name, ["?"] * len(values), pl.String)
    text = pl.first().cast(pl.String).str.strip_chars().str.strip_chars("\0")
    filled = pl.when(~text.str.to_lowercase().is_in(BLANKS)).then(text)
    return values.to_frame().select(filled).to_series()


def decimal_marks(values: pl.Series) -> set[str]:
    """The decimal marks that these values prove: 1,5 and 1.234,5 do, and 1,234 does not."""
    text = _bare(values)
    marks = set()
    for mark, other in _OTHER.items():
        decimal = text.str.contains(rf"^[-+]?(\d*|{_grouped(other)})[{mark}]\d+([eE][-+]?\d+)?$")
        if (decimal & ~text.str.contains(rf"^[-+]?{_grouped(mark)}$")).any():
            marks.add(mark)
        if text.str.contains(rf"^[-+]?{_grouped(mark)}[{mark}]\d{{3}}$").any():
            marks.add(other)
    return marks


def undecided(values: pl.Series) -> str | None:
    """A value such as 1,234, whose mark may be a decimal or a thousands one."""
    text = _bare(values)
    matches = text.filter(text.str.contains(r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"))
    return matches[0] if len(matches) else None


def to_numbers(values: pl.Series, mark: str | None) -> pl.Series:
    """Floats, null where unreadable. With no `mark`, either is decimal and nothing is grouped."""
    if values.dtype.is_numeric() or values.dtype in (pl.Boolean, pl.Null):
        return values.cast(pl.Float64).fill_nan(None)
    if mark != ",":
        numbers = values.cast(pl.String).cast(pl.Float64, strict=False)
        if numbers.null_count() == values.null_count():
            return numbers.fill_nan(None)
    text = _bare(values).str.to_lowercase().replace(_TRUTH)
    if mark is not None:
        thousands = _OTHER[mark]
        grouped = text.str.contains(rf"^[-+]?{_grouped(thousands)}([{mark}]\d*)?$").fill_null(False)
        text = text.str.replace_all(thousands, "", literal=True).zip_with(grouped, text)
        text = text.str.replace(thousands, "?", literal=True)
    return text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False).fill_nan(None)


def _grouped(mark: str) -> str:
    return rf"[1-9]\d{{0,2}}([{mark}]\d{{3}})+"


def _bare(values: pl.Series) -> pl.Series:
    """Without a percent sign, typographic forms, or spaces and apostrophes between thousands."""
    text = tidy(values).str.normalize("NFKC").str.replace("\u2212", "-", literal=True)
    return text.str.replace(r"\s*%$", "").str.replace_all("[ '\u2019](\\d{3})", "$1")


def thousands_mark(ids: pl.Series, decimal_comma: bool) -> str:
    """Which of 1,000 and 1.000 is a thousand, if any, where the comma may be decimal."""
    text = tidy(ids).drop_nulls()
    if not text.str.contains(r"^\d{4,}$|^\d+\.(\d\d?|\d{4,})$").any():
        if text.str.contains(r"^\d+$").any():  # beside whole numbers, 1.000 is no decimal
            return "." if decimal_comma or not text.str.contains(",").any() else ","
        if text.str.contains(r",000$").all():
            return ""
    return "" if decimal_comma else ","


def regrouped(ids: pl.Series, mark: str) -> pl.Series:
    """Ids as `to_id` expects them. 1.204 stays, since it may be an id as it is."""
    if mark == ",":
        return ids
    text = ids.str.strip_chars().str.replace(r"^(\d+),000$", "$1")
    return text.str.replace(r"^([1-9]\d{0,2})\.000$", "${1}000") if mark == "." else text


def ungrouped(zone: str) -> str:
    """1.204 as 1204, which it may stand for."""
    return zone.replace(".", "") if re.fullmatch(_grouped("."), zone) else zone


def to_id(value: object, keep_marks: bool = False) -> str | None:
    """One spelling for 4, 4.0, "4,0" and " 4 ", and for 1000 and "1,000". Other text stays."""
    text = unicodedata.normalize("NFC", str(value)).strip().strip("\0")
    if value is None or text.lower() in BLANKS:
        return None
    if text.isdecimal():
        return unicodedata.normalize("NFKC", text)
    if re.fullmatch(_grouped(",\u00a0\u202f\u2019"), text):
        return text if keep_marks else re.sub(r"\D", "", text)
    if re.fullmatch(r"\d([.,]\d+)?[eE][-+]\d\d?", text):
        text = f"{Decimal(text.replace(',', '.')).normalize():f}"
    text = re.sub(r"^'(?=[=+\-@])", "", text)  # as our own CSV files guard against formulas
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", text)


def loose_id(zone: str) -> str:
    """What is left of an id after a spreadsheet has had it: 007 is 7, and 5329.10 is 5329.1."""
    if re.fullmatch(r"\d+([.,]\d+)?", zone):
        return f"{Decimal(zone.replace(',', '.')).normalize():f}"
    return " ".join(zone.casefold().split())


def in_order(ids: Iterable[str]) -> tuple[str, ...]:
    """Sorted as people count: 4 before 12, and A2 before A10."""

    def key(zone: str) -> tuple[str, str]:
        return re.sub(r"\d+", lambda digits: digits[0].zfill(24), zone), zone

    return tuple(sorted(ids, key=key))
