defaults:
  - stgcn
  - _self_

graph: socio  # distance times demographic likeness
