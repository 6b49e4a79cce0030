defaults:
  - _self_
  - data: demo
  - model: stid
  - loss: error
  - trainer: cpu
  - logger: none
  - optim: supply_aware
  - sim: default
  - _command
  - experiment: null

# The test part, by default the last 40% of the days, is cut into folds of whole days. Before each,
# the model and its baselines are fitted anew on all earlier records.
folds: 4
workers: null  # processes; null: one for each core, up to four
seed: 0
checkpoint: null  # a model.ckpt to fine-tune in each fold
baselines: [historical_average]  # models, at their defaults, to compare it with beside the naive ones
follow: null  # follow changes of level? null: yes, unless the model is naive or its loss has more terms
learn_validation: false  # before each fold, fit again with its validation part; baselines too
refit: false  # at the end, fit on all the data, and store that model
export: [parquet]  # further formats: csv, npz
simulate: false  # these two are train's: a backtest simulates nothing
policies: null
