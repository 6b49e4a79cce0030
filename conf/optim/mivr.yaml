defaults:
  - _shared
  - _self_

_target_: fleetcast.optim.rebalancing.policies.mivr.Mivr
