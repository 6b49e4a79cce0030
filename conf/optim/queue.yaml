defaults:
  - _shared
  - _self_

_target_: fleetcast.optim.rebalancing.policies.queueing.QueueAware
confidence: 0.95  # chance that a request finds the queue short enough
queue_length: 0  # requests that may be waiting ahead of it
relocation_weight: 0.2  # an hour of relocation against an hour of the way to riders
service_rate: null  # requests that a vehicle serves in an hour, or a list by zone; null: from trips
zone_capacity: null  # the most idle vehicles in a zone
exact_up_to: 100  # zones times idle vehicles; larger problems are relaxed and rounded
