_target_: fleetcast.models.baselines.historical.HistoricalAverage
