defaults:
  - _network
  - _self_

_target_: fleetcast.models.networks.stid.Stid
hidden: 64
layers: 2  # residual blocks
mixing: 16  # channels that zones pass to each other; the published form has 0
seasonal: true
lookback_days: 1
output: negative_binomial
