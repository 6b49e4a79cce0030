_target_: fleetcast.models.baselines.seasonal_naive.SeasonalNaive
days: 7  # repeat the count of this many days before
