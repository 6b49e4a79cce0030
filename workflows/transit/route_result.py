"""What `routes` gives."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from fleetcast.domain.clock import local
from fleetcast.domain.storage import as_json
from fleetcast.domain.studies import PlannedHour, RouteStudy
from fleetcast.domain.transit import RoutePlan
from fleetcast.report.html import Page
from fleetcast.report.routes import route_sections
from fleetcast.workflows.reported import Reported

ROUTE_COLUMNS: dict[str, Any] = {"stops": pl.List(pl.String), "names": pl.List(pl.String)}
ROUTE_COLUMNS |= {"buses": pl.Int64, "loop_s": pl.Float64, "headway_s": pl.Float64}


@dataclass(frozen=True, eq=False, repr=False)
class RoutesResult(Reported):
    _study: RouteStudy
    _name: str  # the data's
    notes: tuple[str, ...]

    @property
    def routes(self) -> pl.DataFrame:
        """The recommended plan: a row for each loop."""
        return pl.DataFrame(self.to_dict()["routes"], ROUTE_COLUMNS)

    def to_dict(self) -> dict[str, Any]:
        """The content of `plan.json`."""
        return as_json(_content(self._study) | {"notes": self.notes})

    def _draw(self) -> Page:
        return Page(f"Shuttle routes for {self._name}", route_sections(self._study), self.notes)


def _content(study: RouteStudy) -> dict[str, Any]:
    def plan_of(plan: RoutePlan) -> dict[str, Any]:
        routes = [
            {
                "stops": [study.stops.ids[stop] for stop in route.stops],
                "names": [study.stops.names[stop] for stop in route.stops],
                "buses": route.buses,
                "loop_s": route.loop_s,
                "headway_s": route.loop_s / route.buses,
            }
            for route in plan.routes
        ]
        return {"routes": routes, "gap": plan.gap, "timed_out": plan.timed_out}

    def hour_of(hour: PlannedHour) -> dict[str, Any]:
        plans = {
            rule: plan_of(plan)
            | {
                "expected_saving_s": hour.expected[rule],
                "saving_s": (hour.realised or {}).get(rule),
            }
            for rule, plan in hour.plans.items()
        }
        plans["most_frequent"]["share"] = hour.share
        if hour.hindsight:
            plans["hindsight"] = plan_of(hour.hindsight) | {"saving_s": hour.hindsight.saving_s}
        return {"time": local(hour.time, study.timezone).isoformat(), "plans": plans}

    planned = hour_of(study.hour)
    test = {"scores": study.scores(), "hours": [hour_of(hour) for hour in study.tests]}
    chosen = {"rule": study.rule, "samples": study.samples} | planned["plans"][study.rule]
    return chosen | planned | {"test": test}
