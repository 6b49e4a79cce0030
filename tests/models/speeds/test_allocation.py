import numpy as np
import pytest

from fleetcast.models.speeds.allocation import allocate, link_means, progress, static_correlation

LINKS = np.array([[10.0, 20, 30], [1, 4, 4], [8, 15, 20]])  # means, variances and floors


def correlation(alpha):
    return static_correlation(3, alpha)


@pytest.mark.parametrize(
    ("seconds", "alpha", "expected"),
    [
        (69.0, np.inf, (11, 24, 34)),
        (45.0, np.inf, (8, 15, 22)),
        (79.0, 0.5, (13 + 1 / 3, 28, 37 + 2 / 3)),
        (30.0, 0.5, (8, 15, 20)),
    ],
)
def test_hand_worked_allocations(seconds, alpha, expected):
    np.testing.assert_allclose(allocate(seconds, *LINKS, correlation(alpha)), expected, rtol=1e-6)


def test_the_static_variance_of_the_path():
    spread = np.sqrt(LINKS[1])
    assert spread @ correlation(0.5) @ spread == pytest.approx(19)


def test_correlations_that_leave_no_variance_give_the_independent_shares():
    opposed = np.where(np.eye(3), 1, -0.8).astype(np.float32)
    np.testing.assert_allclose(allocate(69.0, *LINKS, opposed), (11, 24, 34))


def test_progressive_correlation_follows_how_the_means_moved():
    values = correlation(1.0)  # 1/2 between neighbours, and 1/3 between the ends
    progress(values, np.array([2.0, 1, -3]), 0.05)
    expected = (0.5 + 0.05 * 0.3, 1 / 3 - 0.05 * (0.8 + 1 / 3), 0.5 - 0.05 * 1.3)
    np.testing.assert_allclose(values[[0, 0, 1], [1, 2, 2]], expected, rtol=1e-6)
    assert (values == values.T).all() and (values.diagonal() == 1).all()


@pytest.mark.parametrize(
    ("each", "rounds", "expected"),
    [(20, 0, (25, 40)), (20, 1, (24.4065, 41.1871)), (2, 60, (25, 40))],
)
def test_a_hand_worked_round_which_links_with_few_rides_sit_out(each, rounds, expected):
    """Two equally long links. Half the rides take 10 ± 1 s on the first, and half 80 ± 9 on both.

    The variances start at 235.625 and 20.25, by which the missing 15 s are shared.
    """
    first, used = np.cumsum([0] + [1] * each + [2] * each), np.array([0] * each + [0, 1] * each)
    seconds = np.array([9.0, 11] * (each // 2) + [71, 89] * (each // 2))
    mean, _ = link_means(first, used, seconds, np.ones(2), np.zeros(2), np.inf, 0.0, rounds)
    np.testing.assert_allclose(mean, expected, atol=1e-3)
