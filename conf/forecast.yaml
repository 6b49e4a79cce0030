defaults:
  - _self_
  - data: files
  - _command

# Give data.demand or data.trips, and data.covariates if the model has any. The zones, the interval
# and all other data keys that you do not type come from the checkpoint.
checkpoint: null  # the model.ckpt that `fleetcast train` wrote
at: null  # a local or ISO time, or now: use only records before it; by default where they end
export: [parquet]  # further formats: csv, npz
