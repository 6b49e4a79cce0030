"""Zonal buses: the paper's five zones, and nine zones made from Manhattan's taxi trips."""

import json
from pathlib import Path

import numpy as np
import shapely
from scipy.cluster.vq import kmeans2

from benchmarks.harness import NYC, OUTPUTS, ROOT, measured, print_table, real_speeds
from fleetcast.datamodules.readers.zones import read_area
from fleetcast.domain.geography import to_plane
from fleetcast.domain.storage import read_json, write_text

OUT = OUTPUTS / "flexbus"
FIVE_ZONES = [
    f"{key}={ROOT}/examples/five-zones/{key}.csv" for key in ("volumes", "links", "detours")
]


def nine_zones() -> Path:
    """The taxi zones, merged by their positions."""
    zones = read_area(NYC / "zones_manhattan.geojson").zones
    assert zones is not None and zones.shapes is not None
    centres, group = kmeans2(
        to_plane(zones.lon, zones.lat, zones.lat.mean()), 9, 50, minit="++", seed=0
    )
    features = [
        {
            "type": "Feature",
            "properties": {"zone": name},
            "geometry": json.loads(
                shapely.to_geojson(shapely.union_all(zones.shapes[group == each]))
            ),
        }
        for name, each in zip("ABCDEFGHI", np.argsort(centres[:, 1]), strict=True)
    ]
    write_text(
        path := OUT / "nine.geojson",
        json.dumps({"type": "FeatureCollection", "features": features}),
    )
    return path


def main() -> None:
    city = ["data=files", "data.timezone=America/New_York", f"data.zones={nine_zones()}"]
    city.append(real_speeds(2016).replace("sim.", "travel."))
    cases = {
        "five": [*FIVE_ZONES, "fleet=80"],
        "nine": [*city, f"data.trips={NYC}/trips_2016", "share=0.05", "detour_minutes=15"],
        "thin": [*city, f"data.trips={NYC}/timed_trips_2014_2016.parquet", "data.start=2016-01-01"],
    }
    cases["thin"] += ["start=07:00", "end=10:00", "detour_minutes=15"]
    for name, words in cases.items():
        seconds, gigabytes = measured("flexbus", *words, f"out={OUT / name}", "overwrite=true")
        result = read_json(OUT / name / "plan.json")
        print(f"{name}: {result['requests']:.0f} requests, {seconds:.0f} s, {gigabytes:.1f} GB\n")
        print(f"With no bus, a fresh scenario costs {result['ad_hoc_only_cost']:.1f}.\n")
        rows = [
            (
                *(on, score["days"], method + " (out of time)" * plan["timed_out"], plan["buses"]),
                *("{:.1f} ({:.1f} to {:.1f})".format(*score[key]) for key in ("cost", "saving")),
                f"{score['served'][0]:.1%}",
            )
            for on in ("fresh", "unseen", "routed")
            for method, plan in result["plans"].items()
            if (score := plan.get(on))
        ]
        print_table(("On", "Days", "Plan", "Buses", "Cost", "Saves", "By bus"), rows)
