defaults:
  - ensemble
  - stid@members.wide
  - _self_

_target_: fleetcast.models.ensemble.LargeEnsemble
members:  # those of model=ensemble, and one more
  seasonal:
    mixing: 48
    learning_rate: 0.002
    windows_per_epoch: 5120
  wide:  # as direct, with more from other zones and less from earlier days
    seasonal: false
    calendar_embedding: 32
    hidden: 96
    mixing: 48
    weight_decay: 0.02
    windows_per_epoch: 8192
