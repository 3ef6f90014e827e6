"""Phrases that the verdict and the report share."""

import numpy as np

from feeder_rbf._formatting import joined
from feeder_rbf.comparison.results import Effect

_MOST_FEATURES_NAMED = 3
_MINOR_IMPORTANCE = 0.2  # as a share of the strongest feature's


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def lesson(model: str, effects: list[Effect]) -> str:
    """Return what follows a model's name to say what it has learned; "" if nothing."""
    useful = [effect for effect in effects if effect.importance.get(model, 0) > 0]
    if not useful:
        return ""
    useful.sort(key=lambda effect: -effect.importance[model])
    strongest = useful[0]
    least = _MINOR_IMPORTANCE * strongest.importance[model]
    names = [repr(effect.feature) for effect in useful if effect.importance[model] > least]
    rates, values = strongest.rates[model], strongest.values
    low, high = int(np.argmin(rates)), int(np.argmax(rates))
    return (
        f"relies most on {joined(names[:_MOST_FEATURES_NAMED])}. Its mean rate is"
        f" {_figure(rates[low])} where {strongest.feature!r} is {_figure(values[low])},"
        f" and {_figure(rates[high])} where that is {_figure(values[high])}."
    )


def _figure(value: float | str) -> str:
    """Write a label in quotes, and a number to three digits, or whole if it has more."""
    if isinstance(value, str):
        return repr(value)
    return f"{value:.0f}" if 100 <= abs(value) < 1e9 else f"{value:.3g}"
