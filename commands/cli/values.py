"""Values on the command line, rewritten so that Hydra's grammar gives text back as it was typed.

Left alone, it reads `12_3` as 123, drops backslashes, and rejects accents and stray brackets.
"""

import json
import os
import re
from contextlib import suppress
from functools import cache
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString, Transformer, ValueType
from hydra.errors import HydraException

from fleetcast.commands.settings.kinds import Kind

QUOTED = re.compile(r"""'(?:\\.|[^'\\])*\\?'|"(?:\\.|[^"\\])*\\?["]""")
ESCAPE = re.compile(r"\\[()\[\]{}:=, ]")
CLOSING = {"(": ")", "[": "]", "{": "}"}
OF_CHOICES = ("choice", "shuffle", "sort", "tag")  # Hydra's functions whose arguments are values


def as_typed(value: str, kind: Kind, sweeps: bool = True) -> str:
    """`value` for Hydra. With `sweeps`, commas between choices are left to it."""
    if not value or value.strip().lower() == "null":
        return value
    # A backslash escapes only where all of them do. Otherwise they part the folders of a path.
    escapes = "\\" not in ESCAPE.sub("", value) and _parsed(value) is not None
    choices = _parts(value, escapes)
    if sweeps and len(choices) > 1 and all(choices) and not os.path.exists(value):  # noqa: PTH110
        return ",".join(_element(choice, kind, escapes) for choice in choices)
    if not sweeps and kind.is_text and (read := _parsed(value)) and read.is_sweep_override():
        return _quoted(value)
    return _element(value, kind, escapes)


def names_in(value: str) -> list[str]:
    """Every name in a value that is one name, a list of them, or such choices between commas."""
    read = _parsed(as_typed(value, Kind.of(str | list[str] | None)))
    if read is None or not read.is_sweep_override():
        found = read and read.value()
        return [str(name) for name in (found if isinstance(found, list) else [found]) if name]
    choices = (
        read.sweep_string_iterator() if read.value_type is ValueType.SIMPLE_CHOICE_SWEEP else ()
    )
    return [name for choice in choices for name in names_in(choice)]


def _element(text: str, kind: Kind, escapes: bool) -> str:
    if (items := _within(text, "[", escapes)) is not None and kind.item:
        return f"[{','.join(_element(item, kind.item, escapes) for item in items)}]"
    pairs = [part.partition(":") for part in _within(text, "{", escapes) or ()]
    if pairs and all(colon for _, colon, _ in pairs) and kind.takes_mapping:
        given = {key.strip(): value.strip() for key, _, value in pairs}
        return _mapping({key: _element(x, kind.field(key), escapes) for key, x in given.items()})
    name = text.partition("(")[0]
    if name in OF_CHOICES and (choices := _within(text[len(name) :], "(", escapes)):
        named = re.compile(r"(list|sweep|reverse)\s*=").match
        words = (each if named(each) else _element(each, kind, escapes) for each in choices)
        if read := _parsed(call := f"{name}({','.join(words)})"):
            return _spelled_out(read) if read.is_choice_sweep() and kind.is_text else call
    return _scalar(text, kind, escapes)


def _spelled_out(sweep: Override) -> str:
    """As choices between commas: a function's lose their quotes on the way to the jobs."""
    return ",".join(
        Transformer.str(QuotedString(each, Quote.single) if isinstance(each, str) else each)
        for each in sweep.sweep_iterator()
    )


def _scalar(text: str, kind: Kind, escapes: bool) -> str:
    read = _parsed(text)
    if QUOTED.fullmatch(text):
        return text if read else _quoted(text[1:-1])
    if read is None:
        return _quoted(text)
    value = read.value()
    is_call = re.fullmatch(r"\w+\s*\(.*\)", text) and len(_parts(text, escapes)) == 1
    is_empty = (value is None and kind.takes_null) or (value == {} and kind.takes_mapping)
    meant = escapes if "\\" in text else value == text or is_call or is_empty
    return text if meant or not kind.is_text else _quoted(text)


def _mapping(values: dict[str, str]) -> str:
    """Hydra cannot quote a key, so a mapping with one that it would misread goes as JSON."""
    if all(hydra_value(f"{{{key}:0}}") == {key: 0} for key in values):
        return f"{{{','.join(f'{key}:{value}' for key, value in values.items())}}}"
    content = {k[1:-1] if QUOTED.fullmatch(k) else k: hydra_value(x) for k, x in values.items()}
    text = json.dumps(content, ensure_ascii=False).replace("'", r"\u0027")
    return QuotedString(f"${{oc.create:'{text}'}}", Quote.double).with_quotes()


def _quoted(text: str) -> str:
    """A backslash before an interpolation is doubled, or it would switch that off."""
    return QuotedString(re.sub(r"(\\+)(?=\$\{)", r"\1\1", text), Quote.single).with_quotes()


def _within(text: str, bracket: str, escapes: bool) -> list[str] | None:
    """The items between the brackets, if `text` is one such pair with no empty item."""
    if not text.startswith(bracket) or _end(text, 0, escapes) != len(text) or len(text) < 2:
        return None
    items = _parts(text[1:-1], escapes) if text[1:-1].strip() else []
    return items if all(items) else None


def _parts(text: str, escapes: bool) -> list[str]:
    """Split at the commas outside brackets and quotes."""
    parts, start, at = [], 0, 0
    while at < len(text):
        if text[at] == ",":
            parts.append(text[start:at])
            start = at + 1
        at = _end(text, at, escapes)
    return [part.strip() for part in (*parts, text[start:])]


@cache
def _end(text: str, start: int, escapes: bool) -> int:
    """Where what begins at `start` ends: a quotation, a pair of brackets, or one letter."""
    quoted = QUOTED.match(text, start)
    opens = text[:start].rstrip()[-1:] in ("", *",:=([{")
    if quoted and opens and text[quoted.end() :].lstrip()[:1] in ("", *",:)]}"):
        return quoted.end()
    if escapes and text[start] == "\\":
        return start + 2
    if closing := CLOSING.get(text[start]):
        at = start + 1
        while at < len(text) and text[at] != closing:
            at = _end(text, at, escapes)
        if at < len(text):
            return at + 1
    return start + 1


def _parsed(value: str) -> Override | None:
    with suppress(HydraException):
        return OverridesParser.create().parse_overrides([f"key={value}"])[0]
    return None


def hydra_value(value: str) -> Any:
    """What Hydra makes of it, unquoted."""
    return read.value() if (read := _parsed(value)) else None
