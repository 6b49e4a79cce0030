defaults:
  - cpu
  - _self_

accelerator: auto  # GPUs where there are any
devices: 2
