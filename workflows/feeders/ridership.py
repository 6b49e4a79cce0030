"""Fitting the riders' constants to what the planner has counted."""

from dataclasses import dataclass

import numpy as np

from fleetcast.datamodules.readers.feeder_tables import read_by_line
from fleetcast.datamodules.readers.table import Reader
from fleetcast.datamodules.sources.files import One
from fleetcast.domain.errors import InputError, listing
from fleetcast.optim.feeders.calibration import (
    boardings,
    common_constant,
    line_constants,
    with_constants,
)
from fleetcast.optim.feeders.problem import FeederProblem

MISS = 0.02  # of a count, that is still a fit


@dataclass(frozen=True, eq=False)
class Fit:
    boardings: float
    common: float
    of_line: np.ndarray


def fitted(
    problem: FeederProblem, today: np.ndarray, ridership: float | One, reader: Reader
) -> tuple[FeederProblem, Fit | None]:
    """One constant for a total, and one more for each line of a table."""
    lines = problem.lines
    if ridership is None:
        reader.note(
            "Warning: no ridership= was given, so nothing ties the model's riders to real counts, "
            "and they may be several times too many. Give today's boardings in the periods."
        )
        return problem, None
    observed, of_line = np.full(len(lines), np.nan), np.zeros(len(lines))
    if isinstance(ridership, int | float):
        counted, total = np.ones(len(lines), bool), float(ridership)
    else:
        observed = read_by_line(reader.table(ridership), lines, ["riders"])["riders"]
        counted, total = ~np.isnan(observed), float(np.nansum(observed))
    common = common_constant(problem, today, counted, total)
    problem = with_constants(problem, common, of_line)
    if abs((most := boardings(problem, today) @ counted) - total) >= MISS * total:
        raise InputError(
            f"ridership= has {total:,.0f} boardings, and the nearest that the model comes is "
            f"{most:,.0f}",
            mend="Count those of the periods alone, and give demand= the trips by all modes. "
            "Else raise demand_scale, choice.walk_km or the seats.",
        )
    if not np.isnan(observed).all():
        of_line = line_constants(problem, today, observed)
        problem = with_constants(problem, 0, of_line)
        modelled = boardings(problem, today)
        missed = np.flatnonzero(np.abs(modelled - observed) > np.maximum(MISS * observed, 1))
        if len(missed):
            misses = (
                f"{lines.names[x]} ({modelled[x]:,.0f} for {observed[x]:,.0f})" for x in missed
            )
            reader.note(f"Warning: no constant fits the boardings of line {listing(misses, 20)}.")
    return problem, Fit(total, common, of_line)
