"""A plan beside even headways and the timetable that runs today."""

from dataclasses import replace

from fleetcast.domain.errors import InputError
from fleetcast.domain.studies import EVEN, FEED, PLAN, TimetablePlan, Trial
from fleetcast.domain.transit import Riders, Timetable, equal_hours
from fleetcast.optim.timetable.descent import replayed_cost, retime
from fleetcast.optim.timetable.problem import TimetableProblem, even_headways, first_timetable
from fleetcast.optim.timetable.replay import replay


def contenders(
    problem: TimetableProblem,
    solved: TimetablePlan,
    feed: Timetable,
    grain: float,
    time_limit: float,
) -> dict[str, Timetable]:
    """The plan, retimed unless `grain` is 0; the best exactly even headways; and the `feed`'s own.

    Retiming also starts from those even headways and from the feed's departures, where they keep
    the limits, so the plan cannot end up costing more.
    """
    options = even_headways(problem, on_steps=False)
    even = min(options, key=lambda timetable: replayed_cost(problem, timetable), default=())
    plan = solved.timetable
    if grain:
        offered = {pattern.name: pattern for pattern in problem.line.patterns}
        today = tuple(replace(run, pattern=offered[run.pattern.name]) for run in feed)
        starts = [start for start in (plan, even, today) if start and problem.allows(start)]
        retimed = [retime(problem, start, grain, time_limit / len(starts)) for start in starts]
        plan = min(retimed, key=lambda timetable: replayed_cost(problem, timetable), default=plan)
    return {PLAN: plan} | {name: other for name, other in ((EVEN, even), (FEED, feed)) if other}


def within_hours_of(
    feed: Timetable, problem: TimetableProblem, time_limit: float
) -> TimetableProblem | None:
    """The problem held to a feed's vehicle-hours, if its other limits can then be kept."""
    held = replace(problem, service=replace(problem.service, max_hours=equal_hours(feed)))
    try:
        first_timetable(held, time_limit)
    except InputError:
        return None
    return held


def trial(problem: TimetableProblem, timetables: dict[str, Timetable], riders: Riders) -> Trial:
    tried = replace(problem, riders=riders)
    outcomes = {name: replay(tried, timetable) for name, timetable in timetables.items()}
    return Trial(outcomes, {name: problem.weights.cost(one) for name, one in outcomes.items()})
