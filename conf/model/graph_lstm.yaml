defaults:
  - _network
  - _self_

_target_: fleetcast.models.networks.graph_lstm.GraphLstm
graph: inverse_distance  # or distance, socio, socio_standardised
hidden: 32
