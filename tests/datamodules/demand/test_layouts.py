"""What a table's columns mean: said aloud where it is clear, and refused where it is not."""

import pytest
from small_tables import prepared, said, totals, trips

from fleetcast.domain.errors import InputError

WEATHER = "day,hr,temp,hum,{}\n2024-05-14,7,0.42,0.81,120\n2024-05-14,8,0.46,0.77,310\n"
APART = """Estacion,Fecha_Salida,Hora_Salida,Fecha_Llegada,Hora_Llegada
7,14/05/2024,08:01:10,14/05/2024,08:31:00
8,15/05/2024,17:06:20,16/05/2024,00:20:00
"""
FARES = "time,zone,{},ridership\n" + "".join(
    f"2024-05-14 08:00,{row}\n" for row in ("7,full,40", "7,reduced,5", "8,full,20")
)
BY_HOUR = "time,{}\n" + "".join(f"2024-05-14 0{hour}:00,{hour},0.{hour}\n" for hour in range(1, 6))


def test_a_run_says_how_it_read_each_table(cli, tmp_path):
    (tmp_path / "t.csv").write_text(trips("Start Station Id,End Station Id", "7,8", "8,7"))
    (tmp_path / "s.csv").write_text("longitud,latitud,clave\n-58.39,-34.58,7\n-58.37,-34.59,8\n")
    named = ("data.columns.lon=longitud", "data.columns.lat=latitud", "data.timezone=UTC")
    lines = cli("prepare", "data.trips=t.csv", "data.zones=s.csv", *named).out.splitlines()
    assert lines[:3] == [
        "In s.csv: zone from clave; position from longitud and latitud.",
        "In t.csv: time from time; zone from Start Station Id; destination from End Station Id.",
        "Read 2 rows and used 2.",
    ]


def test_each_table_takes_the_name_that_it_has(tmp_path):
    files = {
        "trips": "Salida,Llegada,zone\n2024-05-14 08:01,2024-05-14 09:30,7\n",
        "covariates": "Emitido,Valido,rain\n2024-05-13 08:00,2024-05-14 08:00,3\n",
    }
    data = prepared(tmp_path, files, columns={"time": ["Salida", "Valido"]})
    assert "time from Salida" in str(data) and "time from Valido" in str(data)
    with pytest.raises(InputError, match=r"lon=longitud is not a column of any table"):
        prepared(tmp_path, files, columns={"time": ["Salida", "Valido"], "lon": "longitud"})


@pytest.mark.parametrize(
    ("files", "keys", "expected"),
    [
        ({"demand": WEATHER.format("cnt")}, {}, {"city": 430}),
        ({"demand": WEATHER.format("viajes")}, {"columns": {"count": "viajes"}}, {"city": 430}),
        ({"demand": "time,count\n2024-05-14 07:00,120\n2024-05-14 08:00,310"}, {}, {"city": 430}),
        ({"trips": trips("fare", "4", "5")}, {"columns": {"zone": "none"}}, {"city": 2}),
        ({"demand": BY_HOUR.format("a,b")}, {"columns": {"count": "none"}}, {"a": 15, "b": 1.5}),
        ({"demand": trips("CNT,NTH", "1,2")}, {}, {"CNT": 1, "NTH": 2}),
        ({"demand": FARES.format("fare_class_category")}, {}, {"7": 45, "8": 20}),
        ({"demand": FARES.format("Tarif")}, {"columns": {"split": "Tarif"}}, {"7": 45, "8": 20}),
    ],
)
def test_counts_in_other_layouts(tmp_path, files, keys, expected):
    data = prepared(tmp_path, files, interval="1h", **keys)
    assert totals(data) == pytest.approx(expected)
    data.save(tmp_path / "again.parquet")
    again = prepared(tmp_path, {}, demand=tmp_path / "again.parquet", interval="1h")
    assert totals(again) == totals(data)


@pytest.mark.parametrize(
    "time", ["Fecha_Salida", "Hora_Salida", ["Fecha_Salida", "Hora_Salida"]], ids=str
)
def test_a_date_finds_its_time_of_day(tmp_path, time):
    data = prepared(tmp_path, {"trips": APART}, columns={"zone": "Estacion", "time": time})
    counted = data.demand.filter(data.demand["demand"] > 0)["time"].dt.strftime("%d %H:%M")
    assert counted.to_list() == ["14 08:00", "15 17:05"]


def test_other_times_of_day_are_not_joined_to_a_date(tmp_path):
    files = {"trips": "date,zone,ride_length\n2024-05-14,7,26:30:00\n2024-05-15,7,00:12:10\n"}
    assert totals(prepared(tmp_path, files, interval="1d")) == {"7": 2}


def test_dates_alone_get_a_warning_unless_the_bins_are_days(tmp_path):
    files = {"trips": "date,zone\n2024-05-14,7\n2024-05-15,7\n"}
    assert "no time of day" in said(prepared(tmp_path, files))
    assert "no time of day" not in said(prepared(tmp_path, files, interval="1d"))


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"demand": WEATHER.format("viajes")}, "temp, hum may not be a zone's.*columns.count"),
        ({"demand": BY_HOUR.format("viajes,lluvia")}, "lluvia may not be a zone's"),
        ({"demand": FARES.format("Tarif")}, "second count.*data.columns.split"),
        ({"demand": FARES.format("fare_type").replace("reduced", "full")}, "second count"),
        ({"demand": FARES.format("fare_type").replace("reduced", "Total")}, "to their parts"),
        ({"demand": FARES.format("fare_type").replace("reduced", "All fares")}, "to their parts"),
        ({"demand": FARES.format("fare_type").replace("reduced", "Full")}, "second count"),
        (
            {"demand": [FARES.format("fare_type"), "time,zone,count\n2024-05-14 08:00,7,45"]},
            "second count",
        ),
        ({"demand": trips("casual,members,both", *["1,2,3", "2,2,4"] * 2)}, "both may not be"),
        ({"trips": FARES.format("fare_type")}, "data.columns.count=ridership"),
        ({"trips": "time,origin\n30001,2\n30008.5,1\n"}, "carry no date"),
        ({"trips": "time,origin\n45001,2\n45008,1\n"}, "carry no date"),
        ({"trips": "date,h,zone\n2024-05-14,8,7\n2024-05-14,9,7\n"}, "may be in h"),
        ({"trips": "date,a,b,zone\n2024-05-14,08:00,09:00,7\n"}, "data.columns.time_of_day"),
        ({"trips": "a1f3,1715673670,104.061,30.661\nb2e4,1715673980,104.071,30.651"}, "no header"),
    ],
)
def test_weak_evidence_is_refused(tmp_path, files, message):
    with pytest.raises(InputError, match=message):
        prepared(tmp_path, files)
