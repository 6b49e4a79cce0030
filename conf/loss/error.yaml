overestimation: 0.0  # weight on forecasting too much, in standard deviations of demand
disparity: 0.0  # weight on the variance of percentage errors (SAPE) across zones
