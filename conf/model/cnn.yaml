defaults:
  - _network
  - _self_

_target_: fleetcast.models.networks.cnn.Cnn
filters: 32
kernel: 3
depth: 2  # convolutions, each followed by pooling while enough steps are left
pool: 2
batch_norm: false
dropout: 0.0
