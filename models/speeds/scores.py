"""How far predicted ride times are from recorded ones."""

import numpy as np


def time_errors(actual: np.ndarray, predicted: np.ndarray) -> dict[str, float]:
    """In seconds, or as shares. The bias is the total predicted over the total recorded, less 1."""
    error = predicted - actual
    return {
        "trips": len(actual),
        "mae_s": float(np.abs(error).mean()),
        "rmse_s": float(np.sqrt((error**2).mean())),
        "mape": float((np.abs(error) / actual).mean()),
        "rmsle": float(np.sqrt(((np.log1p(predicted) - np.log1p(actual)) ** 2).mean())),
        "bias": float(error.sum() / actual.sum()),
    }
