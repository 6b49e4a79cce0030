defaults:
  - cnn
  - _self_

_target_: fleetcast.models.networks.cnn_lstm.CnnLstm
depth: 1
hidden: 32  # of the decoding LSTM
