defaults:
  - _shared
  - _self_

_target_: fleetcast.optim.rebalancing.policies.prescriptive.TreeLeaves
scenarios: 3  # the most past days to keep; the others' votes go to the most similar of these
trees: 1  # 1 is CART; more is a random forest
leaf_days: 2  # the fewest days in a leaf
scenario_steps: null  # steps until the scenarios merge into their mean; 2 is much quicker; null: never
