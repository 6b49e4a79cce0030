defaults:
  - stid@members.stid
  - stgcn@members.stgcn
  - lightgbm@members.lightgbm
  - _self_

_target_: fleetcast.models.ensemble.Ensemble
members:  # averaged; each has its own model's keys, such as model.members.stid.hidden
  stid:
    output: negative_binomial
  stgcn:
    output: negative_binomial
    seasonal: true
    lookback_days: 7
