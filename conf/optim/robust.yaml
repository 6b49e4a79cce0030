defaults:
  - _shared
  - _self_

_target_: fleetcast.optim.rebalancing.policies.robust.Robust
rho: 0.5  # standard deviations that a zone may be off its mean
budget: 5.0  # requests that the total of a step may be off
