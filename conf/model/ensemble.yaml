defaults:
  - stid@members.seasonal
  - stid@members.direct
  - lightgbm@members.trees
  - _self_

_target_: fleetcast.models.ensemble.Ensemble
members:  # averaged; each has its own model's keys, such as model.members.trees.leaves
  seasonal:  # corrects the usual demand
    hidden: 96
    learning_rate: 0.003
    windows_per_epoch: 6912
  direct:  # learns the seasons itself, and so errs in other ways
    seasonal: false
    lookback_days: 7
    calendar_embedding: 32
    hidden: 96
    windows_per_epoch: 8192
