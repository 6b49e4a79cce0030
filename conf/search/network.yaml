# A list gives choices, and {low, high, log} a range. Add a key with +search.model.hidden=[32,64].
model:
  learning_rate: {low: 0.001, high: 0.02, log: true}
  weight_decay: {low: 0.001, high: 0.5, log: true}
  batch_size: [16, 32, 64]
  calendar_embedding: [0, 8, 16]
