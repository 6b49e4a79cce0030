_target_: fleetcast.models.baselines.boosting.LightGbm
output: point  # Poisson trees; negative_binomial adds a spread, quantiles five more models
lookback_days: 1  # how far back the levels against the usual demand reach
rows: 1000000  # at most; a row is one origin, step and zone
trees: 600  # at most; the validation part says when to stop
learning_rate: 0.06
leaves: 63
min_leaf_rows: 200
feature_share: 0.4  # offered to each tree
l2: 0.001  # penalty on the leaves, as a share of the trips in the rows
