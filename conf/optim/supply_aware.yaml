defaults:
  - _shared
  - _self_

_target_: fleetcast.optim.rebalancing.policies.supply_aware.SupplyAware
match_weight: 4.0  # multiplies pickup_weight for pickups from another zone
idle_weight: 12.0  # multiplies it for the pickup km that idle vehicles save
