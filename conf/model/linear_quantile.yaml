_target_: fleetcast.models.baselines.linear_quantile.LinearQuantile
windows: 5000  # at most, drawn from the training part
ridge: 1.0  # keeps rare hours and collinear lags in check
iterations: 60
