defaults:
  - data: demo
  - optim: supply_aware
  - sim: default
  - _command
  - _self_

# Any of none and the optim choices; null is none, mivr_tuned (up to 100 zones) and the chosen optim.
# optim.KEY applies to each policy that has it. A variant is {policy:mivr,name:fair,equity:socio}.
policies: null
forecast: historical_average  # or oracle (the true counts), a forecasts.parquet or a model.ckpt
