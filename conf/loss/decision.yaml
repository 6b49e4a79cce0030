defaults:
  - error
  - _self_

decision:
  weight: 1.0  # on regret in km, for each forecast value and standard deviation of demand
  model: mivr  # or supply_aware
  backend: highs  # or cvxpylayers, which is far slower
  samples: 8  # windows of each batch that are solved
  noise: 0.0  # smooths the loss: Poisson standard deviations of noise on the forecast in training
  days: 2  # training days that are simulated for fleet states
  windows: 256  # about how many validation and test windows regret is measured on
