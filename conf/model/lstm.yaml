defaults:
  - _network
  - _self_

_target_: fleetcast.models.networks.lstm.Lstm
hidden: 32
layers: 1
time2vec: 0  # learned waves of time that join each step's input
