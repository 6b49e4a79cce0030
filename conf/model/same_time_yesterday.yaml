defaults:
  - seasonal_naive
  - _self_

days: 1
