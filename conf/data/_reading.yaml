columns:  # names of columns whose meaning is not recognised; none says that there is no such column
  time: null
  zone: null  # where a trip starts: an id
  lon: null  # or coordinates
  lat: null
  destination: null
  destination_lon: null
  destination_lat: null
  count: null
date_order: null  # dmy or mdy, for dates such as 01/02/2024
decimal: null  # point or comma, for numbers such as 1,234
encoding: null  # code page of text that is not Unicode, such as cp1251
clock: null  # utc: stamps without an offset are in UTC; local: Unix stamps show the local clock
