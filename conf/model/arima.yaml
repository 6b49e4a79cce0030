_target_: fleetcast.models.baselines.arima.Arima
output: negative_binomial  # or point
target: residuals  # the root of the count less that of the usual demand; or counts, as published
order: null  # [p, d, q], such as [2, 1, 5]; null: chosen for each zone
max_lags: 5  # the greatest p and q that may be chosen
memory: 96  # bins that the filter runs over before a forecast
