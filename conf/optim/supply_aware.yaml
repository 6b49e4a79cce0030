defaults:
  - _shared
  - _self_

_target_: fleetcast.optim.rebalancing.policies.supply_aware.SupplyAware
fairness: 0.6  # 0 to 1: how far waits are evened out between quiet and busy zones
lookahead: 3.5  # trips, with their pickups, that the horizon spans
move_steps: 2.5  # steps that a move may take
pickup_time: 270.0  # seconds from a forecast request to its ride; more plans with fewer vehicles
by_time: true  # a km costs more where driving is slow
match_weight: 4.0  # multiplies pickup_weight for pickups from another zone
idle_weight: 12.0  # multiplies it for the pickups that idle vehicles shorten
stay_weight: 2.0  # on the idle reward that a vehicle loses while it moves
end_weight: 15.0  # on the last step's idle reward, which stands for all later ones
repark_weight: 0.6  # on the gain from a better spot in the same zone; 0: no such moves
