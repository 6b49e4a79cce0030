"""Fetching a file once, with progress, retries and an atomic write."""

import time
import zipfile
import zlib
from http.client import HTTPException, IncompleteRead
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import Request, urlopen

import polars as pl
from tqdm import tqdm

from fleetcast.datamodules.readers.archives import CHUNK_BYTES
from fleetcast.domain.errors import InputError
from fleetcast.domain.storage import FileInUse, atomic

PAUSES = (0.5, 2.0, 8.0)  # seconds before each further attempt
TIMEOUT = 30.0
_PASSING = (408, 429, 500, 502, 503, 504)
_OF_ZIPS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)


def download(url: str, path: Path, magic: bytes) -> Path:
    """`path`, fetched from `url` unless it is there and whole. It must start with `magic`."""
    if path.is_file() and not _fault(path, magic):
        return path
    damaged = f"{path} is damaged, and " if path.is_file() else ""
    if not url.startswith(("http://", "https://")):
        raise InputError("this is not a web address", source=url, mend="Check data.base_url.")
    for pause in (*PAUSES, None):
        try:
            _fetch(url, path, magic)
            break
        except FileInUse:
            raise
        except (OSError, HTTPException) as error:
            if isinstance(error, HTTPError) and error.code not in _PASSING:
                cause = f"{damaged}the server has no such file, or refuses it (HTTP {error.code})"
                mend = "Check data.service and data.months: a month appears about two months late."
                raise InputError(cause, source=url, mend=mend) from None
            if pause is None:
                cause = f"{damaged}the download failed {len(PAUSES) + 1} times ({error})"
                mend = f"Check the network, or put the file at {path} yourself."
                raise InputError(cause, source=url, mend=mend) from None
            time.sleep(pause)
    return path


def _fetch(url: str, path: Path, magic: bytes) -> None:
    request = Request(url, headers={"User-Agent": "fleetcast"})
    with urlopen(request, timeout=TIMEOUT) as response, atomic(path) as scratch:
        size = int(response.headers.get("Content-Length", 0))
        progress = tqdm(desc=path.name, total=size or None, unit="B", unit_scale=True)
        with scratch.open("wb") as file, progress:
            while chunk := response.read(CHUNK_BYTES):
                progress.update(file.write(chunk))
            received = file.tell()
        if received < size:
            raise IncompleteRead(b"", size - received)
        if fault := _fault(scratch, magic):
            raise HTTPException(f"the server sent {fault}")


def _fault(path: Path, magic: bytes) -> str | None:
    """A reply may state no length. Parquet and zip files end in an index, which a cut one lacks."""
    with path.open("rb") as file:
        if file.read(len(magic)) != magic:
            return "something else, such as a sign-in page"
        try:
            if magic == b"PAR1":
                pl.scan_parquet(path, glob=False).collect_schema()
            elif magic.startswith(b"PK") and zipfile.ZipFile(file).testzip():
                return "a damaged file"
        except (pl.exceptions.PolarsError, *_OF_ZIPS):
            return "a file that is cut short or damaged"
    return None
