"""A dial-a-ride `plan.json`, which holds all that adding a booking needs."""

from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import Any

from fleetcast.domain.checks import checked
from fleetcast.domain.day_plan import DayPlan
from fleetcast.domain.errors import InputError
from fleetcast.domain.storage import as_json, read_json

FORMAT, FORMAT_VERSION = "fleetcast-dialaride", 1
MEND = "Give the plan.json that `fleetcast dialaride` wrote."


def plan_content(plan: DayPlan) -> dict[str, Any]:
    content = as_json(asdict(plan))
    if not plan.is_instance:
        for stop in (stop for run in content["routes"] for stop in run["stops"]):
            stop["clock"] = plan.clock(stop["time"])
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "distance": plan.totals.distance,
        "refused": [refusal.booking for refusal in plan.refusals],
    } | content


def read_plan(path: str | Path) -> DayPlan:
    content = read_json(Path(path).expanduser())
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise InputError("this is no dial-a-ride plan", source=path, mend=MEND)
    if (version := content.get("format_version")) != FORMAT_VERSION:
        cause = f"this plan has format {version}, and this fleetcast reads {FORMAT_VERSION}"
        raise InputError(cause, source=path, mend="Upgrade fleetcast.")
    try:
        plan: DayPlan = checked(content, DayPlan, "its content")
        _require_whole(plan)
    except InputError as error:
        raise InputError(f"the plan is damaged ({error})", source=path, mend=MEND) from None
    return plan


def _require_whole(plan: DayPlan) -> None:
    """Compiled code trusts that each booking is picked up and then set down, once, by one run."""
    visits = Counter(stop.booking for run in plan.routes for stop in run.stops)
    if (
        visits != Counter(2 * [booking.id for booking in plan.bookings])
        or max(visits.values(), default=2) != 2
    ):
        raise InputError("its stops are not those of its bookings")
    if not plan.vehicles or len(plan.fleet) < len(plan.vehicles):
        raise InputError("its vehicles are missing or repeated")
    for run in plan.routes:
        aboard: set[object] = set()
        for stop in run.stops:
            if (stop.booking in aboard) != stop.side:
                raise InputError(f"booking {stop.booking} is not picked up before its drop-off")
            aboard ^= {stop.booking}
        if aboard or not run.stops or run.vehicle not in plan.fleet:
            raise InputError(f"the route of vehicle {run.vehicle} is not whole")
