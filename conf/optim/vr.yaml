defaults:
  - _shared
  - _self_

_target_: fleetcast.optim.rebalancing.policies.vr.Vr
hired_share: 0.0  # of available vehicles, taken to be occupied a step later
