day: null  # local date, or a list of them; null: the first whole test day
days: 1  # with one or no date: how many recorded days to simulate from it
start: "00:00"  # local time of day
end: "24:00"
fleet: null  # vehicles, or a list of sizes to sweep; null: enough for a usual day's busiest hour
seeds: null  # how many; null: 3, or 1 above 100 zones. A seed sets what the records leave open
first_seed: 0
target_wait: null  # seconds: find the fleet that a mean wait this short needs, and each hour's
target_unserved: 0.01  # the most unserved requests that such a fleet may leave, as a share
interval: 300  # seconds between decisions
match_interval: 30  # seconds between matchings
max_wait: 300  # seconds after which a request without a vehicle leaves
max_pickup_time: 300  # seconds within which a vehicle must reach a request
speeds: null  # a speeds.npz; null: fitted on earlier trips, if they have durations
speed_kmh: null  # one speed at all times, in place of those; without durations, null is 32.19
shifts: null  # a table of hour, vehicles: how many are on duty
boarding_time: 0  # seconds at each stop
seats: 1  # above 1, riders are pooled; a list compares sizes
pickup_within: null  # a pooled rider's longest wait in seconds; null: 300, or none under prices
max_delay: null  # and delay on arrival against a direct ride; null: 600, or none under prices
pooling: null  # one or a list of most_riders (null), least_time, least_driving, soonest, most_slack, fullest, emptiest, weighted
seat_weight: 0.5  # for weighted: 0 goes by slack in time alone, and 1 by spare seats
nearest_vehicles: null  # how many are tried for a pooled rider; null: 100, or 30 for the published objectives
prices: null  # riders get a quote, and may refuse: one or a list of myopic, look_ahead, flat, toll
look_ahead: 0.02  # for each minute: how much a long list of stops adds to a price
flat_fare: null  # null: the one with most welfare, found by further runs
ride_value: 30  # under prices, a ride is worth from 0 to this much
time_value: 0.33  # of a rider's minute
driving_cost: 0.22  # of a vehicle's minute
detour: 1.3  # road km for each straight km, when there is no road network
fairness_levels: null  # values of optim.fairness to chart; null: four, when policies are compared
forecast_worth: null  # also simulate the average and the true counts; null: in train, up to 100 zones
workers: -1  # processes; -1 is one for each core
