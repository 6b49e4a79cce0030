kind: wandb  # config, curves, test metrics and charts on Weights & Biases
project: fleetcast
entity: null
group: null  # by default the name of a sweep's folder
tags: []
mode: ${oc.env:WANDB_MODE,online}  # offline keeps the run in the output folder, for `wandb sync`
