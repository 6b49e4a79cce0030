defaults:
  - optim: supply_aware
  - data: files
  - _command
  - _self_

problem: null  # a JSON problem; or else the next three
checkpoint: null  # the model.ckpt that `fleetcast train` wrote
forecast: null  # the forecasts.parquet that `fleetcast forecast` wrote
fleet: null  # a table of zone, vacant, occupied, or one row for each vehicle
at: null  # a local or ISO time, or now; by default when the latest forecast was issued
mps: false  # true also writes program.mps, for another solver
# Of the data keys, those on reading tables apply, and data.demand gives saa, knn and tree past days.
