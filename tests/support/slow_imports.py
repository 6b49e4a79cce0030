"""What `warm_starts` imports ahead: no part of fleetcast, and nothing that starts a thread."""

import gc
from importlib import import_module

gc.set_threshold(50_000)
for name in ("pytorch_lightning", "matplotlib.figure", "numba", "optuna", "hydra", "pytest"):
    import_module(name)
gc.freeze()
