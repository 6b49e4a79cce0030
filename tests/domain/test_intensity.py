from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import nnls

from fleetcast.domain.demand import DemandSeries
from fleetcast.domain.intensity import Intensity
from fleetcast.domain.spreading import shape_in

# As printed in Sabarshad (2015), 4.4.1.1.
MEANS = """104.14 47.50 24.18 12.54 17.11 34.71 108.54 217.18 249.71 248.04 223.68 216.79 239.29
217.07 227.36 222.89 197.86 248.11 331.04 313.61 283.61 296.32 307.54 234.64"""
KNOTS = """164.47 95.89 60.32 47.00 35.68 23.32 14.40 11.21 13.32 17.08 20.95 30.92 56.07 104.04
169.99 225.45 247.82 249.86 251.31 250.44 239.95 222.84 209.09 212.24 233.58 246.28 231.00 211.44
214.40 229.66 235.71 225.47 204.91 191.70 203.11 243.89 301.55 341.58 339.44 312.59 289.81 280.53
283.56 295.79 310.16 313.57 292.85 240.63"""
SPARSE = np.random.default_rng(0).poisson([0.3, 1, 3], (12, 3)) ** 2.0


def test_the_published_knots_are_cyclic():
    means, printed = (np.array(text.split(), float) for text in (MEANS, KNOTS))
    knots = Intensity.through(means[:, None], cyclic=True).knots[:, 0]
    np.testing.assert_allclose(knots, [*printed, printed[0]], atol=0.02, rtol=0)
    assert Intensity.through(means[:, None]).knots[0, 0] == pytest.approx(139.78, abs=0.01)


@pytest.mark.parametrize("per_bin", [2, 5, 12])
def test_knots_that_would_be_negative_solve_the_quadratic_program(per_bin):
    knots, unit = Intensity.through(SPARSE, per_bin).knots, np.eye(12 * per_bin + 1)
    averages = ((unit[1:] + unit[:-1]) / 2).reshape(12, per_bin, -1).mean(1)
    np.testing.assert_allclose(averages @ knots, SPARSE, atol=1e-5)
    system = np.r_[1e5 * averages, np.diff(unit, 2, axis=0)]
    for ours, means in zip(knots.T, SPARSE.T, strict=True):
        exact, _ = nnls(system, np.r_[1e5 * means, np.zeros(len(unit) - 2)], maxiter=10_000)
        np.testing.assert_allclose(ours, exact, atol=1e-3)


def test_shares_are_areas_and_times_are_their_inverse():
    ramp = Intensity.through(np.array([[1.0], [3.0], [5.0]]))  # the rate is twice the time
    part, zero = np.linspace(0, 1, 7), np.zeros(7, int)
    np.testing.assert_allclose(ramp.share_by(zero + 1, zero, part), ((1 + part) ** 2 - 1) / 3)
    curve, random = Intensity.through(SPARSE, 3), np.random.default_rng(0)
    bins, series = np.indices(SPARSE.shape).reshape(2, -1)
    np.testing.assert_allclose(curve.share_by(bins, series, np.ones(36)), 1)
    share = np.r_[0, random.random(35)]
    found = curve.share_by(bins, series, curve.part_with(bins, series, share))
    np.testing.assert_allclose(found, share, atol=1e-12)


def test_a_shape_rests_on_the_observed_bins_of_its_own_day():
    counts, observed = np.repeat([[900.0], [10], [900]], 24, axis=0), np.arange(72) != 30
    demand = DemandSeries(("a",), 0, 3600, "UTC", counts * observed[:, None], observed)
    assert np.ptp(shape_in(demand, range(24, 48)).knots) < 1e-9
    assert shape_in(replace(demand, interval=900), range(24, 48)) is None
