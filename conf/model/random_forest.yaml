_target_: fleetcast.models.baselines.forest.RandomForest
output: point  # or negative_binomial
lookback_days: 0  # how far back the levels against the usual demand reach, beyond data.history
rows: 400000  # at most; a row is one origin and zone, and a tree sees up to a third of this
trees: 40
min_leaf_rows: 25
feature_share: 0.25  # offered to each split
