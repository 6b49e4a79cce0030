defaults:
  - _shared
  - _self_

_target_: fleetcast.optim.rebalancing.policies.mivr_tuned.MivrTuned
pickup_weight: 16.0
unserved_penalty: 40.0
longest_move: 5.0  # steps that a move may take
