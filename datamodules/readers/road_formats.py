"""The format of a road file, told by its contents, and the errors that all formats share."""

import bz2
import gzip
import re
import zlib
from dataclasses import dataclass
from io import BufferedIOBase
from pathlib import Path

from fleetcast.domain.errors import InputError

DAMAGE = (OSError, EOFError, zlib.error)
_HEAD_BYTES = 2**14
_SIGNS = {"pbf": rb"\A.{6}OSMHeader", "osm": rb"<osm[\s>]", "graphml": rb"<(\w+:)?graphml[\s>]"}
_GIVE_ONE = "Give an OpenStreetMap .osm.pbf or .osm file, or an OSMnx .graphml file."


@dataclass(frozen=True)
class RoadFile:
    path: Path
    format: str  # pbf, osm or graphml
    packing: str  # gz, bz2 or nothing

    def open(self) -> BufferedIOBase:
        return _open(self.path, self.packing)


def find_road_file(given: str | Path) -> RoadFile:
    path = Path(given).expanduser()
    if path.is_dir():
        raise InputError("this is a folder", source=path, mend=_GIVE_ONE)
    if not path.is_file():
        raise InputError("there is no such file", source=path, mend="Check the path.")
    try:
        with path.open("rb") as raw:
            magic = raw.read(3)
    except OSError as error:
        cause = f"cannot be read ({error.strerror})"
        raise InputError(cause, source=path, mend="Check its permissions.") from None
    packing = "gz" if magic.startswith(b"\x1f\x8b") else "bz2" if magic == b"BZh" else ""
    try:
        with _open(path, packing) as stream:
            head = stream.read(_HEAD_BYTES)
    except DAMAGE as error:
        raise damaged(path, error) from None
    if not head.strip():
        raise InputError("the file is empty", source=path, mend="Fetch or export it again.")
    found = next((name for name, sign in _SIGNS.items() if re.search(sign, head, re.DOTALL)), None)
    if magic.startswith(b"PK") or (found == "pbf" and packing):
        raise InputError("this is an archive", source=path, mend=f"Unpack it. {_GIVE_ONE}")
    if found:
        return RoadFile(path, found, packing)
    if path.name.lower().removesuffix(f".{packing}").endswith((".pbf", ".osm", ".graphml")):
        raise damaged(path, "it does not begin as such a file does")
    mend = f"{_GIVE_ONE} Tables go in data.road_nodes and data.road_edges."
    raise InputError("this is not a known format of roads", source=path, mend=mend)


def damaged(path: Path, why: object) -> InputError:
    cause = f"the file is damaged or cut short ({str(why)[:120]})"
    return InputError(cause, source=path, mend="Fetch or export it again.")


def nothing_to_drive(path: Path, barred: int) -> InputError:
    cause = "it holds no road that a car may drive"
    cause += f", only {barred:,} that it may not, such as footways" if barred else ""
    return InputError(cause, source=path, mend="Export the area again, with its streets.")


def _open(path: Path, packing: str) -> BufferedIOBase:
    if packing:
        return gzip.GzipFile(path) if packing == "gz" else bz2.BZ2File(path)
    return path.open("rb")
