defaults:
  - _self_
  - data: demo
  - model: sa_stgcn
  - loss: error
  - trainer: cpu
  - logger: csv
  - optim: supply_aware
  - sim: default
  - _command
  - experiment: null

seed: 0
checkpoint: null  # a model.ckpt to fine-tune; with trainer.max_epochs=0 it is only tested
baselines: [historical_average]  # models, at their defaults, to test beside it and the naive ones
follow: null  # follow changes of level? null: yes, unless the model is naive or its loss has more terms
learn_validation: false  # before the test, fit again with the validation part; baselines too
refit: false  # after the test, fit again on all the data, and store that model
export: [parquet]  # further formats: csv and npz for the forecasts, onnx for the network
simulate: true  # simulate the first test day with the forecasts
policies: null  # to compare on that day; null: none, mivr_tuned (up to 100 zones) and the chosen optim
