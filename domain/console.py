"""Output that may lose its reader, as when it is piped into `head`."""

import errno
import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TextIO

READER_GONE = (errno.EPIPE, errno.EINVAL)  # the second on Windows


class Lasting:
    """A stream that drops what is written once its reader has gone, so that the work goes on."""

    def __init__(self, stream: TextIO):
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        self._tried(self._stream.write, text)
        return len(text)

    def flush(self) -> None:
        self._tried(self._stream.flush)

    def _tried(self, action: Callable[..., object], *given: str) -> None:
        try:
            action(*given)
        except OSError as error:
            if error.errno not in READER_GONE:
                raise
            with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), self._stream.fileno())  # for the flush on exit, too


@contextmanager
def lasting_output() -> Iterator[None]:
    """Inside the block, printing fails neither for a lost reader nor for a letter."""
    streams = {name: stream for name in ("stdout", "stderr") if (stream := getattr(sys, name))}
    for name, stream in streams.items():
        if isinstance(stream, io.TextIOWrapper) and stream.errors != "backslashreplace":
            Lasting(stream).flush()
            stream.reconfigure(errors="backslashreplace")  # a console may lack a zone's letters
        setattr(sys, name, Lasting(stream))
    try:
        yield
    finally:
        for name, stream in streams.items():
            setattr(sys, name, stream)
            Lasting(stream).flush()
