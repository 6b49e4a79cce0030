defaults:
  - cpu
  - _self_

accelerator: auto  # GPUs where there are any
devices: 2  # or all GPUs if there are fewer; under torchrun, the processes that it starts
