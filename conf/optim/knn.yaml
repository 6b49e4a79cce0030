defaults:
  - _shared
  - _self_

_target_: fleetcast.optim.rebalancing.policies.prescriptive.NearestNeighbours
scenarios: 3  # the most past days to keep; the others' votes go to the most similar of these
neighbours: null  # days that each zone and step votes for; null: as many as scenarios
scenario_steps: null  # steps until the scenarios merge into their mean; 2 is much quicker; null: never
