defaults:
  - data: files
  - _command
  - _self_

gtfs: null  # a feed's zip or folder; with no gtfs, demand and zones, a generated network
demand: null  # table of origin, destination, trips by all modes; with or without times
zones: null  # polygons, or a table of zone, lon, lat, area_km2
zone_id: null  # the field with their ids, where that is not plain
regions: 8  # table of zone, region; or polygons; or how many to make by clustering the zones
lines: null  # table of route and any of longest_headway_min, hourly_cost, seats
ridership: null  # today's boardings in the periods: a number, or a table of route, riders
day: null  # the feed's date that stands for today; by default its weekday with most trips
periods: ["06:00-09:00"]  # each has its own headways and fleets
demand_scale: 1.0  # multiplies the table's trips
budget: null  # for all periods of one day; by default what today's runs cost
objective: welfare  # riders' surplus and fares; or published, minutes of walking and waiting
method: search  # or published, the thesis's Algorithm 1, which always has the published objective
curve: [0.5, 0.75, 1.25, 1.5]  # budgets for the chart, as shares of today's cost
costs:  # in any one currency; the defaults are dollars
  bus_hour: 120
  train_hour: 500
  vehicle_hour: 50  # on demand
  layover: 0.15  # paid time between runs, as a share of a run
fares:
  line: 2.5
  change: 0  # the share of it for a second line
  feeder_pays_line: false  # if false, a line before or after a feeder counts as a change
  base: 3.72  # on demand: the greater of `least`, and this with so much a km and a minute
  km: 0.528
  minute: 0.3
  least: 4.98
  lowest_factor: 0.1  # the plan multiplies that fare by a factor between these
  highest_factor: 1.0
choice:
  scale: 0.2  # of the logit, for a unit of money
  nesting: 1.0  # below 1, nested logit: ways of one kind are closer substitutes
  transit_hour: 21.1  # what an hour of walking, waiting for a line or riding it is worth
  on_demand_hour: 16.3  # and an hour on demand, or in the car of those who stay away
  car_km: 0.35
  on_demand_bonus: 0  # what riders would pay for a trip on demand over a like one by line
  walk_kmh: 4.8
  walk_km: 1.2  # the longest walk between a zone's centre and a stop
service:
  bus_seats: 70  # standing places too
  train_seats: 640
  occupancy: 1.0  # riders in an on-demand vehicle that has any
  dwell_minutes: 0.5  # of such a vehicle, at each end of a ride
  shape: 0.667  # a region's mean trip over the root of its area
limits:
  longest_headway_minutes: null  # of every line that runs today; null lets lines close
  shortest_headway_minutes: 5  # or today's, if that is shorter
  coverage: today  # or a share of the trips, which must start near a line or in a served region
  sizing_wait_minutes: 30  # what is open has at least the runs or the fleet for this wait
  most_vehicles: null  # in one region
travel:
  speed_kmh: 30
  detour: 1.3  # km for each straight km: on foot, and by road when there are no roads
  speeds: null  # a speeds.npz, whose slowest times during the periods replace speed_kmh
  reach_km: 100  # a stop further from every zone is off the map
solver:
  starts: 10  # of the search: today's lines, then random plans
  time_limit: 30  # seconds for each method, and a quarter of it for each point of the chart
  seed: 0
# Of the data keys below, these apply: roads, road_nodes, road_edges, timezone, columns, date_order,
# decimal, encoding and clock.
