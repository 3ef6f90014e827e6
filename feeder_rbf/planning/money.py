"""Amounts as people read them."""

import numpy as np


def money(value: float) -> str:
    return f"{value:,.2f}".removesuffix(".00")


def roughly(value: float, like: float | None = None) -> str:
    """Give an uncertain figure: two digits of it or of one `like` it, or three of a large one."""
    size = abs(like or value)
    if 1000 <= size < np.inf:
        value = round(float(value), 2 - int(np.log10(size)))
    return about(value, 10 * size)


def about(value: float, like: float | None = None) -> str:
    """Give the decimals that show three digits of the value, or of one `like` it."""
    size = abs(like or value)
    decimals = 2 - int(np.floor(np.log10(size))) if 0 < size < np.inf else 0
    return f"{value:z,.{min(max(decimals, 0), 6)}f}"
