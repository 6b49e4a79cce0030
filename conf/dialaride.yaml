defaults:
  - data: files
  - _command
  - _self_

bookings: null  # table of id, pickup_lon, pickup_lat, dropoff_lon, dropoff_lat, times, party, ...
vehicles: null  # table of id, depot_lon, depot_lat, shift_start, shift_end, seats, ...
day: null  # the day to plan, where the tables hold several: a date, or a value of their day column
instance: null  # or a test problem in Cordeau's or Li and Lim's format
plan: null  # or a plan.json, which brings its own keys; with none of these, a generated day
add: null  # table of late bookings to add to the plan
quote: false  # true only answers them, and leaves the plan as it is
now: null  # a time such as 10:30: what is done or under way by then stays as it is
promise_minutes: 10  # late bookings move a pickup no further from the time that its rider was told
vehicle_km: 50  # using one more vehicle costs as much as driving this far
rides:  # for what a booking leaves out
  window_minutes: 30  # around a wanted pickup time, or before an appointment
  party: 1
  dwell_minutes: 2  # at the pickup, and again at the drop-off
  longest_minutes: null  # the longest ride; null goes by the next two
  longest_factor: 1.5  # times the direct ride,
  longest_extra_minutes: 20  # and this much more
fleet:  # for what a vehicle's row leaves out
  seats: 8
  longest_run_minutes: null  # from depot to depot; null leaves it to the shift
travel:
  speed_kmh: 30
  detour: 1.3  # road km for each straight km, when there are no roads
  speeds: null  # a speeds.npz, whose slowest times during the shifts replace speed_kmh
  reach_km: 100  # a place further from every depot is off the map
solver:
  time_limit: 10  # seconds of search
  iterations: null  # so many in place of the time limit, which gives the same plan on every run
  seed: 0
# Of the data keys below, these apply: roads, road_nodes, road_edges, timezone, columns, date_order,
# decimal, encoding, clock and duration_unit.
data:
  columns:  # beside trip (a booking's id), date, lon, lat, destination_lon and destination_lat
    earliest_pickup: null  # pickup_time is the wanted time, and dropoff_time the appointment
    latest_pickup: null
    earliest_dropoff: null
    latest_dropoff: null
    party: null
    longest_ride: null
    dwell: null
    pickup_dwell: null
    dropoff_dwell: null
    rider: null
    pickup_address: null
    dropoff_address: null
    note: null
    vehicle: null  # its id
    depot_lon: null
    depot_lat: null
    end_lon: null
    end_lat: null
    shift_start: null
    shift_end: null
    seats: null
    longest_run: null
    copies: null  # how many vehicles a row stands for
