defaults:
  - _shared
  - _self_

_target_: fleetcast.optim.rebalancing.policies.saa.Saa
scenarios: 5  # drawn from a probabilistic forecast, or else the latest like days
