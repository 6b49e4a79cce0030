"""Small problems of lines with feeders, made by hand."""

import numpy as np

from fleetcast.domain.feeders import Lines
from fleetcast.optim.feeders.limits import Limits
from fleetcast.optim.feeders.problem import FeederProblem, Options, Tastes

TASTES = Tastes(21.1 / 3600, 16.3 / 3600, 1.0)  # Guo's Table 6.2
CROSSING = 0.667 * np.sqrt(90) / (20 * 1.609344) * 3600


def way(pair, line=None, region=None, walk=0, ride=0, drive=0, fare=0, line_fare=0):
    return locals()


def problem_of(lines, regions, trips, ways, **fields):
    """Each line is one pattern of two calls. `ways` are in order of their pair."""
    calls = np.arange(2 * lines)
    network = Lines(
        *[tuple(map(str, range(lines)))] * 2,
        *(
            np.zeros(lines, bool),
            np.ones((1, lines), int),
            np.full(lines, 1800.0),
            np.arange(lines),
        ),
        *(calls // 2, np.zeros((2 * lines, 2)), calls % 2 * 900.0, np.zeros((2, 2 * lines), bool)),
    )
    column = {key: np.array([-1 if x[key] is None else x[key] for x in ways]) for key in ways[0]}
    line, region, none = column["line"], column["region"], np.full(len(ways), -1)
    options = Options(
        np.searchsorted(column["pair"], np.arange(len(trips) + 1)),
        np.where(region < 0, 0, np.where(line < 0, 2, 1)),
        np.c_[line, none, np.where(region < 0, -1, region + lines), none],
        np.c_[2 * line, 2 * line + 1, none, none].clip(0).reshape(-1, 2, 2),
        *(column[key].astype(float) for key in ("walk", "ride")),
        np.c_[column["drive"], 0.0 * none],
        column["fare"].astype(float),
    )
    usual = {
        "seats": np.full(lines, 1e4),
        "crossing": np.full(regions, CROSSING),
        "occupancy": 1.0,
        "dwell": 0.0,
        "seconds": np.array([3600.0]),
        "away": np.full(len(trips), np.inf),
        "constant": np.zeros(len(ways)),
        "factors": np.array([0.5, 1.0]),
        "tastes": TASTES,
    }
    given = {"trips": np.array([trips], float), "line_fare": column["line_fare"].astype(float)}
    return FeederProblem(network, options=options, **usual | given | fields)


def limits_for(prices, budget, most, **fields):
    """For one period, in which each unit alone reaches a zone."""
    size = len(prices)
    usual = {
        "lower": np.zeros(size + 1, int),
        "least_open": np.ones(size + 1, int),
        "floor": np.zeros(1),
    }
    usual |= {"reaches": np.eye(size, dtype=bool), "weight": np.full((1, size), 1 / size)}
    return Limits(
        np.append(prices, 0.0), upper=np.append([most] * size, 1), budget=budget, **usual | fields
    )
