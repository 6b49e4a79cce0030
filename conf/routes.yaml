defaults:
  - data: demo
  - _command
  - _self_

data:  # these replace the defaults of the data keys below
  series: pairs
  interval: 1h  # the period that one plan is for
  history: 24
  horizon: 1
busiest: null  # keep only this many zones; null keeps all of yours, and 6 of the demo city
stops: null  # table of stop, lon, lat; by default buses stop at the zones
must_serve: []  # stops that some route must call at, by id or name; or all
model: linear_quantile  # or historical_percentiles, which can plan for any date
forecast: null  # or a forecasts.parquet of pairs, in place of that model
at: null  # the hour to plan, such as 2024-04-26T17:00; by default the test part's last peak hour
samples: 100  # joint demand scenarios
seed: 0
rule: best_mean  # the plan to recommend: best_mean, most_frequent, median or q95
test_hours: 6  # hours of the test part on which all rules are scored against hindsight
shuttles:
  fleet: 4  # buses
  capacity: 12  # boardings in one round of one bus
  max_routes: 2
  wait_share: 1.0  # of the headway that riders wait; 0.5 suits riders who come at random
speeds:
  walk_kmh: 4.8  # on a street grid
  bus_kmh: 22
  detour: 1.3  # a bus's way over the straight line
  dwell: 20  # seconds at a stop
  fitted: null  # a speeds.npz, whose times for each planned hour replace bus_kmh and detour
candidates:
  most: 2000  # loops; while there are no more, all are tried
  max_stops: 6  # in a loop
solver:
  time_limit: 30  # seconds for each solve
  gap: 0.0001  # stop once no plan can save more than this share more
