"""A GTFS feed with the quirks of real ones."""

FEED = {
    "agency": "agency_name,agency_url,agency_timezone\nTown,https://example.org,America/New_York\n",
    "routes": "route_id,route_short_name,route_type\nlocal,N,3\nexpress,X,3\n",
    "stops": """\ufeffstop_id,stop_name,stop_lat,stop_lon,location_type,parent_station
007,=Airport,40.70,-74.00,,
NA,North,40.71,-74.00,,
C,Centre,40.72,-74.00,1,
c1,Centre,40.72,-74.00,0,C
c2,Centre,40.72,-74.00,0,C
d,"Docks, <b>East</b>",40.74,-74.00,,
""",
    "calendar": """\
service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date
work,1,1,1,1,1,0,0,20240401,20240430
""",
    "calendar_dates": "service_id,date,exception_type\nwork,20240402,2\nfeast,20240402,1\n",
    "trips": """route_id,service_id,trip_id,direction_id
local,work,early,0
local,work,late,0
local,work,night,0
local,feast,quiet,0
express,work,fast,0
local,work,round,1
""",
    "frequencies": """trip_id,start_time,end_time,headway_secs
fast,7:20:00,8:00:00,1200
late,8:00:00,8:30:00,1200
""",
    "stop_times": """trip_id,arrival_time,departure_time,stop_id,stop_sequence
early,7:10:00,7:10:00,007,1
early,,,NA,2
early,07:20:00,07:21:00,c1,3
early,07:30:00,07:30:00,d,10
late,08:20:00,08:20:00,d,4
late,08:00:00,08:00:00,007,1
late,08:05:00,08:05:00,NA,2
late,08:10:00,08:11:00,c2,3
night,24:25:00,24:25:00,007,1
night,24:30:00,24:30:00,NA,2
night,24:35:00,24:36:00,c1,3
night,24:45:00,24:45:00,d,4
quiet,07:30:00,07:30:00,007,1
quiet,07:35:00,07:35:00,NA,2
quiet,07:40:00,07:41:00,c1,3
quiet,07:50:00,07:50:00,d,4
fast,00:00:00,00:00:00,007,1
fast,00:07:00,00:07:00,c1,2
fast,00:15:00,00:15:00,d,3
round,07:15:00,07:15:00,d,1
round,07:25:00,07:25:00,c2,2
round,07:35:00,07:35:00,d,3
""",
}


def write_feed(folder, **changes):
    """Each change is None, to leave a file out, or the text to replace and its replacement."""
    folder.mkdir(exist_ok=True)
    for name, text in FEED.items():
        if (change := changes.get(name, ("", ""))) is not None:
            (folder / f"{name}.txt").write_text(text.replace(*change), encoding="utf-8")
    return folder


def feed_of(folder, trips, zone="America/New_York", **files):
    """A feed from trips such as `{"t1": "07:10 A B C"}`, whose calls are five minutes apart.

    A trip may be `(calls, fields of trips.txt)`, and a call `B:1:0` has a pickup and a drop-off
    type. Stops lie northwards by their first letter. `files` replace whole files.
    """
    rows, calls, stops = [], [], set()
    for name, trip in trips.items():
        text, fields = (trip, {}) if isinstance(trip, str) else trip
        start, *visits = text.split()
        rows.append({"route_id": "r", "service_id": "all", "trip_id": name, "direction_id": "0"})
        rows[-1] |= fields
        for number, visit in enumerate(visits):
            stop, pickup, drop_off = (*visit.split(":"), "", "")[:3]
            hours, minutes = divmod(60 * int(start[:2]) + int(start[3:]) + 5 * number, 60)
            time = f"{hours:02d}:{minutes:02d}:00"
            calls.append(f"{name},{time},{time},{stop},{number + 1},{pickup},{drop_off}")
            stops.add(stop)
    columns = [key for key in rows[0] if rows[0][key] is not None]
    texts = {
        "agency": [
            "agency_id,agency_name,agency_url,agency_timezone,agency_phone",
            f"T,Town,https://example.org,{zone},+1 212 555 0123",
        ],
        "routes": [
            "route_id,agency_id,route_short_name,route_type",
            *{f"{row['route_id']},T,{row['route_id'].upper()},3": None for row in rows},
        ],
        "stops": [
            "stop_id,stop_name,stop_lat,stop_lon",
            *(f"{stop},Stop {stop},{40 + ord(stop[0]) / 100:.2f},-74" for stop in sorted(stops)),
        ],
        "calendar": [FEED["calendar"].split()[0], "all,1,1,1,1,1,1,1,20240301,20240430"],
        "trips": [",".join(columns), *(",".join(row[key] for key in columns) for row in rows)],
        "stop_times": [
            "trip_id,arrival_time,departure_time,stop_id,stop_sequence,pickup_type,drop_off_type",
            *calls,
        ],
    }
    folder.mkdir(exist_ok=True)
    for name, lines in (texts | files).items():
        (folder / f"{name}.txt").write_text("\n".join(lines) + "\n", encoding="utf-8")
    return folder
