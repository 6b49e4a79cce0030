output: point  # or negative_binomial, quantiles
zone_embedding: 16  # its size; 0 here and in calendar_embedding comes nearest to the published form
calendar_embedding: 16  # of the weekday and the time of day
seasonal: false  # true: correct the training part's usual demand, and see recent levels against it
lookback_days: 0  # how far back those levels reach, beyond data.history
learning_rate: 0.005  # the peak of a one-cycle schedule
weight_decay: 0.05
batch_size: 32  # windows, each with all zones
windows_per_epoch: 4096  # at most; the next epoch takes other ones
