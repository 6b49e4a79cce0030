defaults:
  - data: demo
  - _command
  - _self_

start: "08:00"  # the window whose requests one round of buses carries
end: "08:15"
days: weekdays  # or weekends, or all: the recorded or forecast days that count
share: 1.0  # of the trips, that would ask for this service
busiest: null  # keep only this many zones; null keeps all of yours, and 7 of the demo city
forecast: null  # a forecasts.parquet of pairs, in place of past days
day: null  # the date to take from the forecast and the bookings; by default the forecast's last
volumes: null  # or a table of origin, destination, party, mean, variance
links: null  # table of from, to, cost; by default neighbouring zones, at costs.bus_km
detours: null  # table of zone, mean_min, variance, edge_min; by default from the map
seats: 10
detour_minutes: 8  # the most that a bus's stops add in one zone
dwell_minutes: 0.5  # at a stop
fleet: null  # the most buses
stretch: 1.0  # candidate routes are at most so many times as long as the shortest
routes: null  # or list the candidates, as in [[A,B,C],[C,B,A]]
method: search  # the plan to recommend: search, or reliability for the published method
scenarios: 300  # days that are drawn for planning
fresh: 2000  # and others for scoring
seed: 0
bookings: null  # table of id, pickup_lon, pickup_lat, dropoff_lon, dropoff_lat, party
costs:  # in any one currency
  bus: 0  # for each bus,
  bus_km: 3  # and for each km between the centres of its zones
  ad_hoc_ride: 0  # for each ad hoc ride,
  ad_hoc_share: 0.9  # and this share of what a bus's drive would cost,
  ad_hoc_km: null  # or this for each km
sweep:  # for the chart; null takes half to twice the plan's, and [] none
  seats: null
  detour_minutes: null
  seat_cost: 0  # each further seat makes a bus dearer by this share
travel:
  speed_kmh: 30
  detour: 1.3  # road km for each straight km, when there are no roads
  speeds: null  # a speeds.npz, whose slowest times in the hour after the window replace speed_kmh
  reach_km: 100  # a place further from every zone is off the map
solver:
  time_limit: 30  # seconds for each method, and a tenth of it for each point of the chart
