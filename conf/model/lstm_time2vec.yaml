defaults:
  - lstm
  - _self_

time2vec: 8
