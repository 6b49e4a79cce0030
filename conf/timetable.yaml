defaults:
  - data: demo
  - _command
  - _self_

data:  # this replaces the default of the data key below; data=demo makes up riders for any line
  series: pairs
line:  # give gtfs or stops; with neither, the line is a made-up one
  gtfs: null  # a feed's zip or folder
  stops: null  # or a table of stop, [sequence,] [line,] and minutes or lon, lat
  routes: []  # which of the feed's routes form the line, or which line of the table
  direction: null  # the feed's direction_id, by default 0 if it has trips; 1 runs a table from its end
  patterns: null  # a table's patterns beside all stops, such as {express:[A,C,F],short:[B..E]}
  speed_kmh: 35  # in a straight line from stop to stop, for a table without minutes
  stop_time: 30  # seconds that a call costs, and so that skipping it saves
day: null  # the date to plan; by default the forecast's, the feed's busiest, or the next after the data
days: null  # past days to plan and test on: weekdays, weekends or all; by default those like day
start: "07:00"  # departures from the main terminal are planned after this time
end: "09:00"  # and up to this one, which may be past 24:00
step: 5min
stamped: entry  # whether records bear the time of a rider's entry or exit
spread: curve  # or even: how counts for over 15 minutes are shared among the steps
forecast: null  # a forecasts.parquet of pairs to plan on, in place of past days
form: nominal  # plans for the mean; stochastic for several scenarios; robust for a budget set
scenarios: 10  # stochastic: the latest so many days, or samples of the forecast
uncertainty: 10  # robust: how many flows may be a standard deviation off at once
downsize: 0  # leave out flows (a pair in a step) with a mean of this many riders or fewer
seed: 0
# Types such as [{name:bus,seats:37,capacity:70,cost:1,available:12}]; cost and available are
# optional. The feed's own trips are taken to run the first. null assumes two sizes of bus or train.
vehicles: null
service:
  budget: null  # by default the cost of the feed's trips, or of the first type every 6 minutes
  cost_per: departure  # or hour: what a vehicle type's cost is for
  max_patterns: null  # the most patterns in use
  rail: null  # true keeps departures a step apart; by default as the feed's route type says
  max_headway: null  # the most seconds between vehicles at any stop that has riders
weights:  # in seconds of waiting
  riding: 1.0  # a second aboard
  crowding: 0.0  # a second that a vehicle runs with riders standing
  unserved: 60000  # a rider who is never carried
retime: 60  # at last, move departures off the steps by multiples of so many seconds; 0 does not
solver:
  time_limit: 240  # seconds; retiming may take an eighth as long again
  gap: 0.005  # stop once no timetable on the steps can cost this share less
