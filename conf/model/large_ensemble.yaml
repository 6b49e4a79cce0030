defaults:
  - stid@members.seasonal
  - stid@members.direct
  - lightgbm@members.trees
  - stid@members.wide
  - _self_

_target_: fleetcast.models.ensemble.LargeEnsemble
members:  # as in model=ensemble, with one more
  seasonal:
    hidden: 96
    mixing: 48
    learning_rate: 0.002
    windows_per_epoch: 5120
  direct:
    seasonal: false
    lookback_days: 7
    calendar_embedding: 32
    hidden: 96
    windows_per_epoch: 8192
  wide:  # as direct, with more from other zones and less from earlier days
    seasonal: false
    calendar_embedding: 32
    hidden: 96
    mixing: 48
    weight_decay: 0.02
    windows_per_epoch: 8192
