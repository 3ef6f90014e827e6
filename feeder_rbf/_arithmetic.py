"""Array arithmetic that several layers share."""

import numpy as np


def ratio(values: np.ndarray, over: np.ndarray) -> np.ndarray:
    """Divide, giving 0 where there is nothing to divide by."""
    return np.divide(values, over, out=np.zeros(values.shape), where=over > 0)


def ratio_or_nan(values: np.ndarray, over: np.ndarray | float) -> np.ndarray:
    return values / np.where(over > 0, over, np.nan)


def whole_years(years: np.ndarray) -> np.ndarray:
    """Round down, but not what falls short of a whole year by a rounding error alone."""
    return np.floor(years + 1e-9)


def symmetric_root(covariance: np.ndarray) -> np.ndarray:
    """Give the square root that does not depend on the signs that LAPACK gives the axes."""
    sizes, axes = np.linalg.eigh(covariance)
    return axes * np.sqrt(sizes.clip(0)) @ axes.T
