defaults:
  - _shared
  - _self_

_target_: fleetcast.optim.rebalancing.policies.saa.Saa
scenarios: 5  # drawn from a probabilistic forecast, or else the latest like days
scenario_steps: null  # steps until the scenarios merge into their mean; 2 is much quicker; null: never
