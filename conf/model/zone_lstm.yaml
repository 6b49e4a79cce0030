defaults:
  - _network
  - _self_

_target_: fleetcast.models.networks.zone_lstm.ZoneLstm
hidden: 32  # in each zone's own LSTM
zone_embedding: 0
