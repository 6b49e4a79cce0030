"""From a path, folder or glob to plain files on disk, with gzip and zip unpacked."""

import glob
import gzip
import shutil
import tempfile
import weakref
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from io import BufferedIOBase
from pathlib import Path, PurePosixPath
from typing import IO

from fleetcast.datamodules import size_limits as limits
from fleetcast.domain.errors import InputError

Paths = str | Path | Sequence[str | Path]
TABLE_SUFFIXES = (".parquet", ".pq", ".csv", ".tsv", ".txt", ".xlsx", ".gz", ".zip")
CHUNK_BYTES = 2**20
MOST_NESTING = 3
_DAMAGE = (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError, NotImplementedError)


class Scratch:
    """A temporary folder that lasts as long as something refers to it."""

    def __init__(self) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="fleetcast-"))
        weakref.finalize(self, shutil.rmtree, self.folder, ignore_errors=True)


@dataclass(frozen=True)
class File:
    label: str  # what messages call it
    path: Path
    scratch: Scratch | None = None  # keeps an unpacked or rewritten copy alive

    def head(self, size: int) -> bytes:
        try:
            with self.path.open("rb") as stream:
                return stream.read(size)
        except OSError as error:
            raise InputError(f"cannot be read ({error.strerror})", source=self.label) from None


def find_files(paths: Paths, suffixes: tuple[str, ...] = TABLE_SUFFIXES) -> list[File]:
    """The files that `paths` name. From a folder or a zip, only those with one of `suffixes`."""
    found: dict[Path, Path] = {}
    for entry in filter(None, [paths] if isinstance(paths, str | Path) else paths):
        for path in _matches(Path(entry).expanduser(), suffixes):
            found.setdefault(path.resolve(), path)
    files = []
    for resolved, path in found.items():
        files += _Unpacker(File(str(path), resolved), suffixes).files()
    if not files:
        raise InputError("a path or a list of files is empty", mend="Name at least one file.")
    return files


def _matches(path: Path, suffixes: tuple[str, ...]) -> list[Path]:
    if path.is_file():
        return [path]
    if path.is_dir():
        inside = (entry for entry in path.rglob("*") if entry.is_file())
        matches = [entry for entry in inside if _wanted(entry.relative_to(path).parts, suffixes)]
        cause = f"this folder holds no {', '.join(suffixes)} file"
    else:
        names = glob.glob(str(path), recursive=True)  # noqa: PTH207 (the pattern may be absolute)
        matches = [Path(name) for name in names if Path(name).is_file()]
        cause = "no file matches this pattern" if "*" in str(path) else "there is no such file"
    if not matches:
        raise InputError(cause, source=path, mend="Check the path.")
    return sorted(matches)


def _wanted(parts: tuple[str, ...], suffixes: tuple[str, ...]) -> bool:
    """Leave out hidden files, Excel's locks, macOS's forks and notes that come with a download."""
    name = parts[-1].lower() if parts else ""
    hidden = any(part.startswith((".", "~$", "__MACOSX")) for part in parts)
    return name.endswith(suffixes) and not hidden and not name.startswith(("readme", "licen"))


class _Unpacker:
    """Unpacks one file, and the archives inside it, within one allowance of bytes."""

    def __init__(self, file: File, suffixes: tuple[str, ...]):
        self.file, self.suffixes = file, suffixes
        self.allowance = limits.unpacked_allowance(file.path.stat().st_size)
        self.written = 0

    def files(self) -> list[File]:
        try:
            files = self._unpack(self.file, MOST_NESTING)
        except _DAMAGE as error:
            cause = f"the archive cannot be unpacked ({error})"
            raise InputError(cause, source=self.file.label, mend="Fetch it again.") from None
        if not files:
            cause = f"the archive holds no {', '.join(self.suffixes)} file"
            raise InputError(cause, source=self.file.label)
        return files

    def _unpack(self, file: File, depth: int) -> list[File]:
        magic = file.head(4)
        if not magic.startswith((b"\x1f\x8b", b"PK\x03\x04", b"PK\x05\x06")):
            return [file]
        if depth == 0:
            raise InputError("archives are nested too deeply", source=file.label, mend="Unpack it.")
        inner = self._unzip(file) if magic.startswith(b"PK") else self._gunzip(file)
        if inner is None:
            return [file]
        return [plain for member in inner for plain in self._unpack(member, depth - 1)]

    def _gunzip(self, file: File) -> list[File]:
        scratch = Scratch()
        with gzip.open(file.path) as stream:
            path = self._copy(stream, scratch.folder / file.path.stem)
        return [File(file.label, path, scratch)]

    def _unzip(self, file: File) -> list[File] | None:
        """The members, or None for a workbook, which is a zip too."""
        with zipfile.ZipFile(file.path) as archive:
            members = sorted(archive.infolist(), key=lambda member: member.filename)
            declared = sum(member.file_size for member in members)
            if "xl/workbook.xml" in archive.namelist():
                self._check(declared, limits.MOST_WORKBOOK_BYTES)
                return None
            self._check(declared)
            scratch, files = Scratch(), []
            folders: dict[PurePosixPath, int] = {}  # numbered, so that no name leads outside
            for member in members:
                name = PurePosixPath(member.filename.replace("\\", "/"))
                if not member.is_dir() and _wanted(name.parts, self.suffixes):
                    folder = scratch.folder / str(folders.setdefault(name.parent, len(folders)))
                    with archive.open(member) as stream:
                        path = self._copy(stream, folder / name.name)
                    files.append(File(f"{file.label}/{name}", path, scratch))
        return files

    def _copy(self, stream: IO[bytes] | BufferedIOBase, path: Path) -> Path:
        path.parent.mkdir(exist_ok=True)
        with path.open("xb") as copy:
            while chunk := stream.read(CHUNK_BYTES):
                self._check(len(chunk))
                self.written += copy.write(chunk)
        return path

    def _check(self, size: int, most: int = limits.MOST_UNPACKED_BYTES) -> None:
        most = min(most, self.allowance)
        if self.written + size > most:
            raise InputError(
                f"it unpacks to more than the limit of {most / 2**20:,.0f} MB "
                "for an archive of its size",
                source=self.file.label,
                mend="If you trust it, unpack it yourself and give the contents as CSV or Parquet.",
            )
