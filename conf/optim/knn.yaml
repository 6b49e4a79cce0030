defaults:
  - _shared
  - _self_

_target_: fleetcast.optim.rebalancing.policies.prescriptive.NearestNeighbours
scenarios: 3  # the nearest past days
