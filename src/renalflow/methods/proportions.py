"""Confidence limits for an estimated proportion."""

import numpy as np
from numpy.typing import ArrayLike

from renalflow.methods.base import Floats, floats, normal_quantile


def log_log_limits(share: ArrayLike, se: ArrayLike, confidence: float) -> tuple[Floats, Floats]:
    """Normal limits for log(−log share), which stay between 0 and 1. They are NaN where the share is 0 or 1."""
    inside = np.where((floats(share) > 0) & (floats(share) < 1), floats(share), np.nan)
    power = np.exp(np.minimum(normal_quantile(confidence) * floats(se) / inside / -np.log(inside), 500))
    return floats(inside**power), floats(inside ** (1 / power))
