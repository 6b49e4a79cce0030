columns: {}  # meanings that are not recognised, such as +data.columns.time=Booked
date_order: null  # dmy or mdy, for dates such as 01/02/2024
decimal: null  # point or comma, for numbers such as 1,234
encoding: null  # code page of text that is not Unicode, such as cp1251
