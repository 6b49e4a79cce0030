defaults:
  - _network
  - _self_

_target_: fleetcast.models.networks.stgcn.Stgcn
graph: distance  # or socio, socio_standardised, inverse_distance
channels: 16
graph_channels: 16  # inside a block
blocks: 2
order: 3  # Chebyshev polynomials: 3 reaches two hops
learning_rate: 0.01
batch_size: 16
