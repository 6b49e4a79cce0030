defaults:
  - override hydra/job_logging: none
  - _self_

out: null  # the output folder; by default a dated one under outputs/
overwrite: false  # true replaces a run that the folder already holds
plugins: []  # modules or .py files to import, whose forecasters and policies become choices

hydra:
  run:
    dir: .
  sweep:
    dir: ${out}
    subdir: ${hydra.job.num}
  output_subdir: null
  job:
    chdir: false
