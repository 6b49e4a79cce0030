max_epochs: 12
patience: 5  # epochs without a better validation value before training stops
monitor: loss  # that value: loss, mse or mae
gradient_clip_val: 1.0
accelerator: cpu
devices: 1  # more than one trains in that many processes of this machine
precision: 32-true  # or bf16-mixed, 16-mixed
threads: null  # of each process; null: one, and more for large steps
enable_progress_bar: true  # any other argument of Lightning's Trainer: +trainer.NAME=VALUE
