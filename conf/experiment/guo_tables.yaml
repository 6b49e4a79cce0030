# @package _global_
# Tables 4.1 to 4.3 of Guo (2024) on your data: every variant below under three seeds, each with a
# simulated day under MIVR with and without equity weights. Writes tables.md beside the jobs.
defaults:
  - override /model: stgcn
  - override /optim: mivr

variant: sa_stgcn
variants:  # the text's lambda is loss.disparity times the number of zones: 5 is 0.08 at 63
  stgcn: {graph: distance, overestimation: 0.0, disparity: 0.0}
  sa_stgcn: {graph: socio, overestimation: 0.0, disparity: 0.0}
  sa_standardised: {graph: socio_standardised, overestimation: 0.0, disparity: 0.0}
  sa_overestimation: {graph: socio, overestimation: 0.09, disparity: 0.0}
  sa_disparity: {graph: socio, overestimation: 0.0, disparity: 0.08}
  sa_both: {graph: socio, overestimation: 0.07, disparity: 0.08}

model:
  graph: ${variants.${variant}.graph}
  zone_embedding: 0
  calendar_embedding: 0
loss:
  overestimation: ${variants.${variant}.overestimation}
  disparity: ${variants.${variant}.disparity}
trainer:
  max_epochs: 2
  enable_progress_bar: false
sim:
  speed_kmh: 32.19  # as in the text
  seeds: 1
  forecast_worth: false  # the tables have those rows
  first_seed: ${seed}
policies:
  - {policy: mivr, name: mivr_equity, equity: socio}
  - mivr

hydra:
  mode: MULTIRUN
  sweep:
    subdir: ${variant}_${seed}
  sweeper:
    params:
      variant: stgcn,sa_stgcn,sa_standardised,sa_overestimation,sa_disparity,sa_both
      seed: 0,1,2
  callbacks:
    tables:
      _target_: fleetcast.commands.guo_tables.GuoTables
