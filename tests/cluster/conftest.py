"""These tests need the cluster and the closed network of `make test-cluster`."""

import os

collect_ignore_glob = [] if os.environ.get("FLEETCAST_TEST_CLUSTER") else ["test_*.py"]
