defaults:
  - _shared
  - _self_

_target_: fleetcast.optim.prescriptive.NearestNeighbours
scenarios: 3  # the nearest past days
