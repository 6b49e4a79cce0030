_target_: fleetcast.models.baselines.cox.Cox
output: negative_binomial  # or point
memory: 96  # bins that the filter runs over before a forecast
