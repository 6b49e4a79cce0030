"""A made-up day of paratransit, as the two tables that an agency would give."""

import numpy as np
import polars as pl

from fleetcast.datamodules.sources.demo import CENTRE, KM_PER_DEGREE
from fleetcast.domain.clock import HOUR, clock_text

NOTE = "The day is generated: its figures say nothing about any real place."
RIDERS = 60  # each goes out and comes back
VENUES = {  # km east and north of the centre
    "General Hospital": (0.5, 1.0),
    "Dialysis Centre": (-3.5, 2.5),
    "Day Centre": (4.0, -1.5),
    "Market Hall": (-1.0, -3.0),
}
SHIFTS = [("06:00", "15:00")] * 4 + [("07:00", "19:00")] * 3 + [("11:00", "20:00")] * 3


def demo_day() -> tuple[pl.DataFrame, pl.DataFrame]:
    """Bookings and vehicles. Riders go to an appointment, and ask for a pickup afterwards."""
    random, rows = np.random.default_rng(0), []
    for rider in range(1, RIDERS + 1):
        venue = list(VENUES)[random.integers(len(VENUES))]
        ends = [(f"Home {rider}", random.normal(0, (4.5, 3.0))), (venue, np.array(VENUES[venue]))]
        due = 900 * round(random.triangular(7.5, 9, 15) * 4)
        back = due + 900 * int(random.integers(4, 16)) + HOUR // 2
        party, dwell = 1 + int(random.random() < 0.2), 5 if random.random() < 0.25 else 2
        for leg, (start, end) in (("out", ends), ("back", ends[::-1])):
            rows.append(
                {"id": f"{rider}-{leg}", "rider": f"Rider {rider}"}
                | _place("pickup", start[1], pickup_address=start[0])
                | _place("dropoff", end[1], dropoff_address=end[0])
                | {
                    "pickup_time": clock_text(back, False) if leg == "back" else None,
                    "appointment": clock_text(due, False) if leg == "out" else None,
                    "party": party,
                    "dwell_min": dwell,
                    "longest_ride_min": 60,
                }
            )
    vehicles = [
        {"id": f"van-{number}"}
        | _place("depot", np.array([2.0, 2.0]))
        | {"shift_start": start, "shift_end": end, "seats": 6, "longest_run_min": 600}
        for number, (start, end) in enumerate(SHIFTS, 1)
    ]
    return pl.DataFrame(rows), pl.DataFrame(vehicles)


def _place(end: str, km: np.ndarray, **more: str) -> dict[str, object]:
    lon, lat = (CENTRE + km / KM_PER_DEGREE).round(5).tolist()
    return {**more, f"{end}_lon": lon, f"{end}_lat": lat}
