columns:  # names of columns whose meaning is not recognised; none says that there is no such column
  time: null  # a list gives each table the name that it has
  date: null  # where the date and the time of day stand apart
  time_of_day: null
  zone: null  # where a trip starts: an id
  lon: null  # or coordinates
  lat: null
  destination: null
  destination_lon: null
  destination_lat: null
  count: null
  dropoffs: null  # beside the count: the rides that ended in that zone and bin
  split: null  # divides counts into parts that are summed, such as fares
  trip: null  # a trip's id, which shows files that repeat each other
  pickup_time: null  # when the ride began, where time is that of the request
  dropoff_time: null  # when it ended
  duration: null  # or how long it took
  distance: null  # how far it went, by the meter
  party: null  # riders who travel together; a taxi's passenger_count is used only if named here
  pickup_within: null  # the longest wait that a trip's riders accept
  max_delay: null  # the longest delay that they accept
date_order: null  # dmy or mdy, for dates such as 01/02/2024
decimal: null  # point or comma, for numbers such as 1,234
encoding: null  # code page of text that is not Unicode, such as cp1251
clock: null  # utc: stamps without an offset are in UTC; local: Unix stamps show the local clock
duration_unit: null  # ms, s, min or h, for a column of durations whose name does not say
distance_unit: null  # m, km, mi or ft, for a column of distances whose name does not say
limit_unit: null  # ms, s, min or h, for pickup_within and max_delay if their names do not say; null: s
merge_ids: null  # true or false: whether ids such as 007 and 7 are one zone; null: by the evidence
