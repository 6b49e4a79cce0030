"""The file of a study: Optuna's journal, mended where a kill or a full disk cut a line short."""

import json
from pathlib import Path
from typing import BinaryIO

import optuna
from optuna.storages.journal import JournalFileBackend, JournalFileOpenLock, JournalStorage

from fleetcast.domain.errors import InputError

OPENING = b'{"op_code":'  # of every record


def journal(path: Path) -> JournalStorage:
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    backend = JournalFileBackend(str(path), lock := _MendingLock(path))
    lock.acquire()
    lock.release()
    return JournalStorage(backend)


class _MendingLock(JournalFileOpenLock):
    """Writers hold it, so a part of a line that its holder finds will never be finished.

    That part is overwritten with spaces, since other workers remember where lines begin.
    """

    def __init__(self, path: Path):
        super().__init__(str(path))
        self._path, self._sound_bytes, self._sound_lines = path, 0, 0

    def acquire(self) -> bool:
        super().acquire()
        try:
            with self._path.open("rb+") as file:
                self._mend(file)
        except BaseException:
            self.release()
            raise
        return True

    def _mend(self, file: BinaryIO) -> None:
        file.seek(self._sound_bytes)
        lines = file.readlines()
        for left, line in zip(range(len(lines), 0, -1), lines, strict=True):
            if (mended := self._mended(line, last=left == 1)) != line:
                file.seek(self._sound_bytes)
                file.write(mended)
            if mended.endswith(b"\n"):
                self._sound_bytes += len(mended)
                self._sound_lines += 1

    def _mended(self, line: bytes, last: bool) -> bytes:
        if _is_record(line):
            return line if line.endswith(b"\n") else line + b"\n"
        start = max(line.rfind(OPENING), 0)  # a record may have been added to a torn one
        if _is_torn(line[:start]) and _is_record(line[start:]):
            return self._mended(b" " * start + line[start:], last)
        if last and _is_torn(line):
            return b" " * len(line)
        raise InputError(
            "this is not a record of a study",
            source=self._path,
            place=f"line {self._sound_lines + 1}",
            mend="Delete the lines from there on to keep the earlier trials, or begin a new study.",
        )


def _is_record(line: bytes) -> bool:
    try:
        return line.lstrip().startswith(OPENING) and bool(json.loads(line))
    except ValueError:
        return False


def _is_torn(text: bytes) -> bool:
    """Whether it is how a record begins. A power cut leaves zeros for what was not yet written."""
    return OPENING.startswith(text.strip(b"\0 \r\n")[: len(OPENING)])
