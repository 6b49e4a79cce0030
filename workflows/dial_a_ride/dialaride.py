"""`dialaride`: drivers' stop lists for a day of bookings."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Unpack

from fleetcast.datamodules.readers.frames import TableLike, as_polars
from fleetcast.datamodules.readers.plan_file import read_plan
from fleetcast.domain.checks import build, checked
from fleetcast.workflows.dial_a_ride.desk import Desk
from fleetcast.workflows.dial_a_ride.planning import planned_day, planned_instance
from fleetcast.workflows.dial_a_ride.result import DialARideResult, only_quoted
from fleetcast.workflows.dial_a_ride.settings import (
    DialARideSettings,
    over_stored,
    require_unchanged,
    to_store,
)
from fleetcast.workflows.drives import data_keys
from fleetcast.workflows.keys import DialARideKeys


def dialaride(
    bookings: TableLike | None = None,
    vehicles: TableLike | None = None,
    *,
    data: Mapping[str, Any] | None = None,
    **keys: Unpack[DialARideKeys],
) -> DialARideResult:
    """Plan a day of bookings. It takes the keys of the command, groups as dicts.

    `instance=` plans a published test problem, and `plan=` loads a stored plan with its keys.
    With none of these, the day is a generated one.
    """
    given = as_polars({"bookings": bookings, "vehicles": vehicles, **keys})
    settings, data = build(DialARideSettings, given, ""), data_keys(data or {}, "dialaride")
    if settings.instance is not None:
        result = DialARideResult(planned_instance(settings.instance, settings.solver), None)
    elif settings.plan is None:
        result = DialARideResult(*planned_day(settings, data))
    elif (plan := read_plan(settings.plan)).is_instance:
        result = DialARideResult(plan, None)
    else:
        require_unchanged(plan.settings, given)
        merged = over_stored(plan.settings, given | {"data": data})
        data = data_keys(checked(merged.pop("data"), dict[str, Any], "data"), "dialaride")
        desk = Desk(build(DialARideSettings, merged, ""), data, plan.vehicles, plan.day)
        result = DialARideResult(replace(plan, settings=to_store(desk.settings, data)), desk)
    if settings.add is None:
        return result
    if settings.quote:
        return only_quoted(result, settings.add, settings.now)
    return result.add(settings.add, settings.now)
