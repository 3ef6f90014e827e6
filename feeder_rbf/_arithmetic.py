"""Array arithmetic that several layers share."""

import numpy as np


def ratio(values: np.ndarray, over: np.ndarray) -> np.ndarray:
    """Divide, giving 0 where there is nothing to divide by."""
    return np.divide(values, over, out=np.zeros(values.shape), where=over > 0)
