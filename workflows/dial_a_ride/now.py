"""The `now` of a late booking, as a time of the plan's day."""

from datetime import datetime, time
from zoneinfo import ZoneInfo

import polars as pl

from fleetcast.datamodules.readers.bookings import Service
from fleetcast.datamodules.readers.service_times import LATEST, as_date
from fleetcast.datamodules.readers.stamp_text import times_of_day
from fleetcast.domain.clock import DAY, clock_seconds, clock_text, second_of_day
from fleetcast.domain.errors import InputError
from fleetcast.workflows.dial_a_ride.settings import Now


def time_now(at: Now, last: float | None, service: Service) -> float | None:
    """None before the day. It never runs back from that of the `last` addition."""
    if at is None:
        return last
    text = at.isoformat(timespec="seconds") if isinstance(at, datetime | time) else at.strip()
    seconds = clock_seconds(text)
    if seconds is None and text.lower().endswith(("am", "pm")):
        seconds = int(times_of_day(pl.Series([text]))[0])
    if seconds is None or seconds < 0:
        seconds = _dated(text, service)
    elif seconds < service.night_ends:
        seconds += DAY
        if last is None:
            mend = f"Leave it out before the day, and write {clock_text(seconds, False)} after it."
            raise InputError(f"now={text} may be before the day or in the night after", mend=mend)
    if seconds > LATEST:
        raise InputError(f"now={text} is after the plan's day", mend="Write it as 10:30.")
    if last is not None and seconds < last:
        cause = f"now={text} is before the plan's last addition, at {clock_text(last)}"
        raise InputError(cause, mend="Give a later time, or leave it out.")
    return None if seconds < 0 else float(seconds)


def _dated(text: str, service: Service) -> int:
    """Seconds after the day's midnight; negative on an earlier day."""
    try:
        moment = datetime.fromisoformat(text if ":" in text else "")
    except ValueError:
        mend = "Write it as 10:30 or 2024-05-14T10:30."
        raise InputError(f"now={text} is not a time", mend=mend) from None
    if (day := as_date(service.day)) is None:
        raise InputError(f"now={text} has a date, and the plan has none", mend="Write it as 10:30.")
    if moment.tzinfo:
        if service.timezone is None:
            raise InputError(f"now={text} has an offset", mend="Set data.timezone.")
        moment = moment.astimezone(ZoneInfo(service.timezone))
    return (moment.date() - day).days * DAY + second_of_day(moment)
