# Use it with two objectives, such as objectives=[mse,mvpe].
loss:
  overestimation: {low: 0.0, high: 0.2}
  disparity: {low: 0.0, high: 0.5}
