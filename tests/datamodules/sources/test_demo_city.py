import numpy as np
import pytest
import shapely

from fleetcast.datamodules.demand.pairs import pair_ends
from fleetcast.datamodules.sources.demo import by_pair, demo_city
from fleetcast.domain.clock import DAY


@pytest.fixture(scope="module")
def city():
    return demo_city(days=7)


def test_a_seed_repeats_and_another_differs(city):
    assert np.array_equal(city.demand.counts, demo_city(days=7).demand.counts)
    assert not np.array_equal(city.demand.counts, demo_city(days=7, seed=1).demand.counts)
    assert city.synthetic
    assert "synthetic" in city.notes[0]


def test_trips_are_the_counts_and_lie_in_their_zones(city):
    demand = city.demand
    trips = city.trips(demand.start + DAY // 2, demand.start + 2 * DAY)
    counts = np.zeros_like(demand.counts)
    np.add.at(counts, ((trips.time - demand.start) // 300, trips.origin), 1)
    assert np.array_equal(counts[144:576], demand.counts[144:576])
    assert counts.sum() == demand.counts[144:576].sum()
    assert shapely.contains_xy(city.zones.shapes[trips.origin], *trips.origin_point.T).all()
    ends = city.zones.shapes[trips.destination]
    assert shapely.contains_xy(ends, *trips.destination_point.T).all()


def test_flows_stop_at_the_instant_and_run_one_way(city):
    flows = city.flows(city.demand.start + DAY)
    assert flows.trips.sum() == city.demand.counts[:288].sum()

    def into_centre(hour):
        now = flows.hour == hour
        arriving = flows.trips[now & (flows.destination == 0)].sum()
        return arriving / flows.trips[now & (flows.origin == 0)].sum()

    assert into_centre(8) > 2 > 0.5 > into_centre(17)


def test_rush_hours_bursts_and_a_poorer_edge(city):
    days = city.demand.counts.reshape(7, 288, -1)[:5]
    by_hour = days.sum((0, 2)).reshape(24, 12).sum(1)
    assert by_hour[8] > 1.5 * by_hour[11] > 3 * by_hour[3]
    assert days.var(0, ddof=1).sum() > 1.3 * days.mean(0).sum()  # Poisson would give 1
    poverty = city.demographics.shares[:, -1, 0]
    assert np.corrcoef(poverty, city.zones.lon)[0, 1] > 0.6


def test_pairs_sum_to_their_origins():
    city = demo_city(zone_count=3, days=1, daily_trips=500)
    pairs = by_pair(city).demand
    assert pair_ends(pairs.zones[5]) == ("2", "3")
    assert np.array_equal(pairs.counts.reshape(-1, 3, 3).sum(2), city.demand.counts)


def test_a_large_day_is_thinned_for_samples_and_totals_but_not_for_a_replay(monkeypatch):
    monkeypatch.setattr("fleetcast.datamodules.sources.demo.MOST_DRAWN", 5000)
    city = demo_city(6, days=1, daily_trips=40_000)
    span, total = (city.demand.start, city.demand.end), city.demand.counts.sum()
    assert len(city.trips(*span)) == total
    assert len(city.trips(*span, 0.05)) == pytest.approx(0.05 * total, rel=0.1)
    assert city.flows(span[1]).trips.sum() == pytest.approx(total, rel=0.05)
