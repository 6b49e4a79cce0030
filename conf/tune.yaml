defaults:
  - _self_
  - data: demo
  - model: stid
  - loss: error
  - trainer: cpu
  - logger: none
  - optim: supply_aware
  - sim: default
  - search: network
  - _command

# One or two to minimise, on the validation part: mse, rmse, mae, mape, mvpe, gei, pinball, crps,
# regret; or on a simulated validation day: mean_wait_s, zone_wait_std_s, unserved_share and so on.
objectives: [mse]
trials: 20  # in all; run the same command with the same out= to resume, extend or join the study
timeout: null  # seconds after which no further trial starts
workers: 1  # processes
prune: true  # stop a network whose validation error trails the median of earlier trials
seed: 0
follow: null  # follow changes of level? null: yes, unless the model is naive or its loss has more terms
