"""One table, saved in every way that people save one, must give the same counts."""

import csv
import gzip
import io
import zipfile
from collections import Counter
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from fleetcast.datamodules import size_limits as limits
from fleetcast.datamodules.readers.table import Reader
from fleetcast.datamodules.sources.files import Files
from fleetcast.domain.errors import InputError

ZONE = ZoneInfo("Europe/Berlin")
STAMPS = {
    "iso": lambda t: f"{t:%Y-%m-%d %H:%M:%S}",
    "offset": lambda t: t.isoformat(),
    "us": lambda t: f"{t.month}/{t.day}/{t:%y %I:%M:%S %p}",
    "european": lambda t: f"{t:%d.%m.%Y %H:%M}",
    "british": lambda t: f"{t:%d/%m/%Y %H:%M}",
    "named": lambda t: f"{t:%b %d, %Y %H:%M}",
    "unix": lambda t: f"{t.timestamp():.0f}",
    "millis": lambda t: f"{t.timestamp() * 1000:.0f}",
}


def saved(folder, rows, separator, encoding, container):
    """Write rows of text as a file of that kind."""
    if container == "xlsx":
        with xlsxwriter.Workbook(folder / "t.xlsx") as book:
            book.add_worksheet("About").write(0, 0, "Exported by hand")
            sheet = book.add_worksheet("Trips")
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
        return folder / "t.xlsx"
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(rows)
    content, path = text.getvalue().encode(encoding), folder / f"t.{container}"
    if container == "zip":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("export/t.csv", content)
            archive.writestr("__MACOSX/export/._t.csv", b"\0\5\26\7")
    else:
        path.write_bytes(gzip.compress(content) if container == "gz" else content)
    return path


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(
    trips=st.lists(st.tuples(st.integers(0, 3 * 1440), st.sampled_from([4, 12, 263])), max_size=12),
    stamp=st.sampled_from(sorted(STAMPS)),
    separator=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    container=st.sampled_from(["csv", "gz", "zip", "xlsx"]),
    spelling=st.sampled_from(["{}", "{}.0", " {} "]),
    case=st.sampled_from([str.upper, str.title, " {} ".format]),
    mark=st.sampled_from(".,"),
    title=st.booleans(),
    order=st.permutations(range(5)),
)
def test_every_spelling_gives_the_same_series(
    tmp_path_factory,
    trips,
    stamp,
    separator,
    encoding,
    container,
    spelling,
    case,
    mark,
    title,
    order,
):
    start = datetime(2024, 5, 11, tzinfo=ZONE)
    trips = [(start + timedelta(minutes=minute), zone) for minute, zone in [*trips, (3000, 4)]]
    rows = [list(map(case, ["pickup_time", "pickup_zone", "lon", "lat", "remark"]))]
    for time, zone in trips:
        point = [f"13{mark}{zone:03d}", f"52{mark}5"]
        rows.append([STAMPS[stamp](time), spelling.format(zone), *point, 'Café "am Eck", 2; 3'])
    rows = [[row[column] for column in order] for row in rows]
    rows = [["Trips, May"], []] * title + rows[:2] + [[], [""] * 5] + rows[2:]
    path = saved(tmp_path_factory.mktemp("t"), rows, separator, encoding, container)

    dataset = Files(trips=path, timezone=ZONE.key, cache=False).read(900, Reader())
    demand = dataset.demand
    found = {
        (demand.time_of(step), int(demand.zones[zone])): demand.counts[step, zone]
        for step, zone in np.argwhere(demand.counts)
    }
    assert found == Counter((time.timestamp() // 900 * 900, zone) for time, zone in trips)
    assert dataset.summary == {"rows_read": len(trips), "rows_used": len(trips), "dropped": {}}
    assert dataset.zones.lon == pytest.approx([13 + int(zone) / 1000 for zone in demand.zones])


@pytest.fixture
def table(tmp_path):
    def read(content, **keys):
        path = tmp_path / "t [1].csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return Reader(**keys).table(path)

    return read


@pytest.mark.parametrize(
    ("content", "numbers"),
    [
        ("zone;value\n1;1.234,5\n2;7\n", [1234.5, 7]),
        ("zone;value\n1;1.234\n2;0,5\n", [1234, 0.5]),
        ("zone;value;other\n1;1.234;0,5\n", [1234]),
        ("zone;value\n1;1\u00a0234,5\n2;\u22123\n", [1234.5, -3]),
        ('zone,value\n1,"1,234"\n2,1.5e2\n', [1234, 150]),
        ("zone,value\n1,1.234\n2,12%\n", [1.234, 0.12]),
        ('sep=,\rzone, value\r1, "2,5"\r', [2.5]),
    ],
)
def test_numbers(table, content, numbers):
    assert table(content).numbers("value").tolist() == numbers


def test_an_open_decimal_mark_needs_its_key(table):
    content = "zone;value\n1;1,234\n"
    with pytest.raises(InputError, match=r"'1,234'.*data\.decimal"):
        table(content).numbers("value")
    assert table(content, decimal="comma").numbers("value") == [1.234]
    assert table(content, decimal="point").numbers("value") == [1234]


def test_code_pages(table):
    western = table("zone,name\n1,Café\n".encode() + "2,Straße\n".encode("cp1252"))
    assert western.text("name") == ["Café", "Straße"]
    assert "cp1252" in western.reader.notes[0]
    cyrillic = "zone,name\n1,Арбат\n".encode("cp1251")
    with pytest.raises(InputError, match=r"data\.encoding"):
        table(cyrillic)
    assert table(cyrillic, encoding="cp1251").text("name") == ["Арбат"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"zone,value\n", "no rows"),
        (b"PAR1 and no more", "damaged"),
        (gzip.compress(b"zone,value\n1,2\n" * 9, mtime=0)[:-12], "cannot be unpacked"),
        (b"<html>Not found</html>", "not a table"),
        (b"zone,value\n1,2\n\n2,3,5\n", "line 4: the row has more values"),
        (b"Title\nzone,value\n1,2\n2,many\n", "line 4, column value: 'many' is not a number"),
        (b'zone,value\n1,2\n"2,3\n3,4\n', "quote"),
    ],
)
def test_refusals_name_the_cause(table, content, message):
    with pytest.raises(InputError, match=message):
        table(content).numbers("value")


def test_two_columns_with_one_meaning_need_the_key(table):
    content = "zone,Zone ,value\n1,2,3\n"
    with pytest.raises(InputError, match=r"data\.columns\.zone"):
        table(content).find("zone")
    assert table(content, columns={"zone": "Zone"}).find("zone") == "Zone"


def test_files_may_differ_in_columns_and_types(tmp_path):
    when = datetime(2024, 5, 1, 8)
    old = pl.DataFrame({"lpep_pickup_datetime": [when], "PULocationID": [4.0]})
    old.write_parquet(tmp_path / "a.parquet")
    (tmp_path / "b.tsv").write_text("Pickup_date\tlocationID\n2024-05-01 08:01:00\t4\n")
    (tmp_path / "c.csv").write_text("time,zone\n")
    (tmp_path / "README.txt").write_text("Not a table")
    pl.DataFrame({"time": [when], "place": ["4"]}).write_excel(tmp_path / "d.xlsx")
    demand = Files(trips=tmp_path, timezone="UTC").read(300, Reader()).demand
    assert (demand.zones, demand.counts.tolist()) == (("4",), [[3]])

    (tmp_path / "b.tsv.gz").write_bytes(gzip.compress((tmp_path / "b.tsv").read_bytes()))
    with pytest.raises(InputError, match="would count twice"):
        Reader().tables(tmp_path)


@pytest.mark.parametrize("container", ["zip", "gz"])
def test_an_archive_may_not_unpack_without_limit(tmp_path, monkeypatch, container):
    monkeypatch.setattr(limits, "SMALL_ARCHIVE_BYTES", 2**20)
    content, path = b"1,2\n" * 2**20, tmp_path / f"t.{container}"
    if container == "gz":
        path.write_bytes(gzip.compress(content))
    else:
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("t.csv", content)
    with pytest.raises(InputError, match="more than the limit of 1 MB"):
        Reader().tables(path)


def test_unpacked_copies_go_with_their_table(table):
    opened = table(gzip.compress(b"zone,value\n1,2\n"))
    copy = opened.sheet.file.path
    assert copy.exists()
    del opened
    assert not copy.exists()
