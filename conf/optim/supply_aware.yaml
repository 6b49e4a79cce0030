defaults:
  - _shared
  - _self_

_target_: fleetcast.optim.supply_aware.SupplyAware
