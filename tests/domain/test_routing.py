import numpy as np
import pytest
from scipy.sparse import csgraph

from fleetcast.domain.routing import Router


@pytest.mark.parametrize("seed", range(12))
def test_tables_and_paths_equal_floyd_warshall(seed):
    """With parallel links, self-loops, free links, ties and parts that no road joins."""
    random = np.random.default_rng(seed)
    nodes = 2 + 15 * seed
    source, target = random.integers(nodes, size=(2, (2 + seed % 2) * nodes))
    cost = random.integers(0, 4, len(source)) * 0.1 if seed % 3 else random.random(len(source))
    dense = np.full((nodes, nodes), np.inf)
    np.minimum.at(dense, (source, target), cost)
    expected = csgraph.floyd_warshall(csgraph.csgraph_from_dense(dense, null_value=np.inf))

    router, some = Router(nodes, source, target), random.integers(nodes, size=nodes)
    np.testing.assert_allclose(router.table(cost, some), expected[np.ix_(some, some)], atol=1e-6)
    origin, destination = random.integers(nodes, size=(2, 300))
    paths, best = router.paths(cost, origin, destination), expected[origin, destination]
    np.testing.assert_allclose(paths @ cost, np.where(np.isfinite(best), best, 0), atol=1e-6)
    for trip in np.flatnonzero(np.isfinite(best)):
        links = paths.indices[paths.indptr[trip] : paths.indptr[trip + 1]][::-1]
        assert [origin[trip], *target[links]] == [*source[links], destination[trip]]
