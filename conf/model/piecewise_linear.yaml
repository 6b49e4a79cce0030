_target_: fleetcast.models.baselines.piecewise_linear.PiecewiseLinear
output: negative_binomial  # or point
period: 3600  # seconds over which the curve keeps the average; cut to whole bins that divide a day
knots: 2  # in each period
cycle: week  # or day, as published: one curve for all weekdays
