"""Checks of names and options, with messages that give the way out."""

import inspect
import math
from collections.abc import Callable, Collection, Mapping
from numbers import Integral, Real
from typing import Any, TypeVar

from feeder_rbf._errors import InputError, did_you_mean

T = TypeVar("T")

MOST_COMPARED_IN_PAIRS = 5_000


def check_counts(minimum: int, **values: Any) -> None:
    for name, value in values.items():
        if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
            raise InputError(f"{name} must be a whole number of at least {minimum}, not {value!r}.")


def check_pairwise_sizes(minimum: int, **values: Any) -> None:
    """Check the sizes of sets whose members are all compared with each other."""
    check_counts(minimum, **values)
    for name, value in values.items():
        if value > MOST_COMPARED_IN_PAIRS:
            raise InputError(
                f"{name} is {value:,}, but this algorithm's memory grows with its square. "
                f"Give at most {MOST_COMPARED_IN_PAIRS:,}, or use nsga2."
            )


def check_range(low: float, high: float, **values: Any) -> None:
    for name, value in values.items():
        if not (isinstance(value, Real) and math.isfinite(value) and low <= float(value) <= high):
            wanted = f"of at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
            raise InputError(f"{name} must be a number {wanted}, not {value!r}.")


def check_choice(kind: str, name: Any, choices: Collection[str]) -> None:
    if not isinstance(name, str) or name not in choices:
        raise InputError(
            f"There is no {kind} named {name!r}.{did_you_mean(str(name), choices)} "
            f"Choose from: {', '.join(choices) or 'none'}."
        )


def build(
    kind: str, name: str, makers: Mapping[str, Callable[..., T]], options: Mapping[str, Any]
) -> T:
    """Call the maker that `name` stands for, in any letter case, with `options`."""
    name = str(name).strip().lower()
    check_choice(kind, name, makers)
    for option in options:
        check_choice(f"option of {name}", option, inspect.signature(makers[name]).parameters)
    return makers[name](**options)
