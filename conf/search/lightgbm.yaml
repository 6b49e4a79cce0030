model:
  learning_rate: {low: 0.03, high: 0.15, log: true}
  leaves: {low: 15, high: 255, log: true}
  min_leaf_rows: {low: 20, high: 2000, log: true}
  feature_share: {low: 0.2, high: 0.8}
  l2: {low: 0.00001, high: 0.01, log: true}
  lookback_days: [0, 1, 7]
