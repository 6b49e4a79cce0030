"""What `flexbus` gives."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from fleetcast.domain.clock import clock_text
from fleetcast.domain.flexbus import BusPlan, BusStudy
from fleetcast.domain.storage import as_json
from fleetcast.report.flexbus import flexbus_sections
from fleetcast.report.html import Page
from fleetcast.workflows.reported import Reported

ROUTES: dict[str, Any] = {"zones": pl.List(pl.String), "names": pl.List(pl.String)}
ROUTES |= {"buses": int, "cost": float}
STOPS: dict[str, Any] = {"bus": int, "route": str, "stop": int, "time": str, "kind": str}
STOPS |= {"booking": str, "zone": str, "lon": float, "lat": float, "address": str, "aboard": int}
RIDERS: dict[str, Any] = {"booking": str, "rider": str, "outcome": str, "reason": str}
RIDERS |= {"cost": float, "bus": int, "pickup": str, "dropoff": str}


@dataclass(frozen=True, eq=False, repr=False)
class FlexbusResult(Reported):
    _study: BusStudy
    _name: str  # the demand's
    example_bookings: pl.DataFrame | None  # those that were made up for the demo city
    notes: tuple[str, ...]

    @property
    def cost(self) -> float:
        """Of the plan's buses and ad hoc rides: the mean over fresh scenarios."""
        return self._study.plan.scores["fresh"].cost[0]

    @property
    def baseline_cost(self) -> float:
        """The same of the plan for mean demand."""
        return self._study.plans["mean"].scores["fresh"].cost[0]

    @property
    def routes(self) -> pl.DataFrame:
        """A row for each sequence of zones that has buses."""
        return pl.DataFrame(self._plan(self._study.plan)["routes"], ROUTES)

    @property
    def stops(self) -> pl.DataFrame:
        """The rows of `stops.csv`. There are none without bookings."""
        ids, day = self._study.zones.ids, self._study.day
        rows = [
            (
                *(bus, " > ".join(ids[zone] for zone in run.zones), number, clock_text(stop.time)),
                *("pickup" if stop.pickup else "dropoff", stop.booking, ids[stop.zone]),
                *(*stop.point, stop.address, stop.aboard),
            )
            for bus, run in enumerate(day.runs if day else (), 1)
            for number, stop in enumerate(run.stops, 1)
        ]
        return pl.DataFrame(rows, STOPS, orient="row")

    @property
    def riders(self) -> pl.DataFrame:
        """The rows of `riders.csv`: what becomes of each booking."""
        rides: dict[str, dict[str, Any]] = {}
        for bus, booking, kind, time in self.stops.select("bus", "booking", "kind", "time").rows():
            rides.setdefault(booking, {"bus": bus})[kind] = time
        riders = self._study.day.riders if self._study.day else ()
        rows = [vars(x) | (rides[x.booking] if x.outcome == "bus" else {}) for x in riders]
        return pl.DataFrame(rows, RIDERS)

    def to_dict(self) -> dict[str, Any]:
        """The content of `plan.json`."""
        study, day = self._study, self._study.day
        content = {"cost": self.cost, "baseline_cost": self.baseline_cost, "method": study.method}
        content |= {
            "routes": self._plan(study.plan)["routes"],
            "window": [clock_text(time, False) for time in study.window],
            **study.settings,
            "requests": study.requests,
            "ad_hoc_only_cost": study.ad_hoc_only,
            "plans": {name: self._plan(plan) for name, plan in study.plans.items()},
            "sweeps": {
                key: [
                    {key: value, "buses": plan.buses, "cost": plan.scores["fresh"].cost}
                    for value, plan in plans.items()
                ]
                for key, plans in study.sweeps.items()
            },
            "left_out": dict(study.left_out),
            "requests_without_a_route": study.routeless,
            "unreached_zones": [study.zones.ids[zone] for zone in study.unreached],
            "day": day
            and {
                "cost": day.cost,
                "overruled_by_routing": day.overruled,
                "detours_s": [run.detours for run in day.runs],
            },
            "notes": self.notes,
        }
        return as_json(content)

    def _plan(self, plan: BusPlan) -> dict[str, Any]:
        zones = self._study.zones
        routes = [
            vars(route)
            | {
                "zones": [zones.ids[x] for x in route.zones],
                "names": [zones.names[x] for x in route.zones],
            }
            for route in plan.routes
        ]
        scores = {on: vars(score) for on, score in plan.scores.items()}
        totals = {"buses": plan.buses, "bus_cost": plan.bus_cost, "timed_out": plan.timed_out}
        return totals | {"routes": routes} | scores

    def _draw(self) -> Page:
        return Page(
            f"Zonal buses for {Path(self._name).name}", flexbus_sections(self._study), self.notes
        )
