defaults:
  - data: files
  - _command
  - _self_
