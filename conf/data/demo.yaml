defaults:
  - _series
  - _self_

source: demo  # a synthetic city
zone_count: 24  # hexagons about 1 km across
days: 28
daily_trips: 20000  # on a weekday
seed: 0
timezone: America/New_York
