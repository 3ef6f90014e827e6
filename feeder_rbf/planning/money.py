"""Amounts as people type them and read them."""

import re

import numpy as np

_MONEY = re.compile(r"(?i)[$€£]? ?([1-9]\d{0,2}(?:[, ]\d{3})+|\d*)(\.\d+)? ?(k|m|million|bn?)?")
_EXPONENTS = {"": 0, "k": 3, "m": 6, "million": 6, "b": 9, "bn": 9}


def amount(given: float | str) -> float | str:
    """Read money such as 9,000,000 or $9M. Other text comes back as it is."""
    try:
        return float(given)
    except ValueError:
        match = _MONEY.fullmatch(str(given).strip())
        if match is None or not (match[1] or match[2]):
            return given
        digits = re.sub("[, ]", "", match[1]) + (match[2] or "")
        return float(f"{digits}e{_EXPONENTS[(match[3] or '').lower()]}")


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
