defaults:
  - data: demo
  - _command
  - _self_

# On roads: smoothed, independent, static or progressive. Without: zone_pairs.
method: best  # of those, on the validation part
most_trips: 300000  # of more earlier trips, a sample is fitted
detour: 1.3  # road km for each straight km, when there is no road network
text:  # for independent, static and progressive; the thesis has 15 minutes, 100 rounds and 20 paths
  minutes: 240  # in a period: a multiple of 15 that divides a day
  rounds: 5  # at most
  paths: 1  # tried for each trip, of which the one nearest to the meter is taken
  alpha: 0.125  # how fast correlation falls along a path
  beta: 0.05  # how fast the progressive model changes it
  free_kmh: 40.23  # no link is faster, and faster trips are left out
