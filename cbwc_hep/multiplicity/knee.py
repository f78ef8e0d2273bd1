"""Where a distribution of collisions ends."""

import numpy as np


def knee_of(values: np.ndarray, weights: np.ndarray) -> int:
    """The multiplicity, or Npart, that 1% of events exceed. Subtracted pile-up can leave negative weights."""
    return int(np.quantile(values, 0.99, weights=weights.clip(0), method="inverted_cdf"))
