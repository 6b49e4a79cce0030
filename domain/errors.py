"""The errors that users are meant to read."""

from collections.abc import Iterable


class InputError(ValueError):
    """Input that cannot be used. The message names the file, the place, the cause and the mend."""

    def __init__(self, cause: str, *, source: object = None, place: str = "", mend: str = ""):
        where = ", ".join(str(part) for part in (source, place) if part)
        message = f"{where}: {cause}" if where else cause
        super().__init__(f"{message.rstrip('.')}. {mend}" if mend else message)


class SolverError(RuntimeError):
    """The solver ended without a usable solution."""


def counted(number: int, noun: str, plural: str = "") -> str:
    """'1 day' or '1,200 days'. A `plural` is for a noun that does not just take an s."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def listing(items: Iterable[object], most: int = 5) -> str:
    """Name the first few of `items` for a message: 'a, b and 3 more'."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
