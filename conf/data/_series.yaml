interval: 5min  # length of a bin, such as 30s, 15min or 1h; it must divide a day
history: 12  # bins that a forecast looks back on
horizon: 6  # bins that it looks ahead
val_start: null  # local date on which validation starts; by default the parts are 70/15/15
test_start: null  # local date on which testing starts
series: zones  # or pairs, for one series per origin and destination
covariates: null  # table of time, [zone,] value...; without time, values are static by zone
known_ahead: []  # covariates that are known before their time; the others count as observed
holidays: null  # a country, or country-subdivision such as US-NY: adds a known-ahead holiday flag
dropoffs: true  # count the rides that end in each zone and bin, where the records tell
