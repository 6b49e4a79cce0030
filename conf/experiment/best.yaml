# @package _global_
# The recommended probabilistic recipe. LightGBM is tested beside it.
defaults:
  - override /model: large_ensemble

baselines: [historical_average, lightgbm]
learn_validation: true
