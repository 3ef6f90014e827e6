"""The one resolver of units: it reads the header, checks a second source, and converts or stops."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from feeder_rbf._doubts import Doubt, Measure, stop
from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import figure, joined, measurement
from feeder_rbf._results import Note
from feeder_rbf.panel.words import says
from feeder_rbf.tables.names import matching

_CLOSE = 1.15  # a unit that brings a column within this factor of its second source is its unit
_ENOUGH_VALUES = 10  # fewer do not show what is usual
_MOST_VALUES = 0.8  # a column is too small for its unit if this share of it is


@dataclass(frozen=True)
class Quantity:
    base: str
    """The unit that the product works in, and takes where nothing speaks against it."""

    units: Mapping[str, tuple[float, str]]
    """Each unit's worth in the base, and its words in a header. The first that fits wins."""

    agreement: tuple[float, float]
    """The ratios to a second source that are no sign of another unit."""

    def factor(self, unit: str) -> float:
        return self.units[unit][0]

    def unit_in(self, header: str) -> str | None:
        """Return the unit that a header names, such as km/h in `gust_kmh`."""
        # In "(000s)" and "x1,000" the digits are one word.
        header = re.sub(r"(?<=\d)[,'](?=000)", "", header)
        return next((unit for unit, (_, words) in self.units.items() if says(header, words)), None)


# Overhead line may be a small part of what is drawn, but not more than all of it.
LENGTH = Quantity(
    "miles",
    {
        "miles": (1.0, r"miles?|mi|mileage"),
        "km": (1 / 1.609344, r"kms?|kilomet\w+"),
        "kft": (1 / 5.28, r"kft|1000 ?(?:ft|feet)"),
        "feet": (1 / 5280, r"feet|foot|ft|footage"),
        "metres": (1 / 1609.344, r"met(?:re|er)s|m$"),
    },
    agreement=(0.01, 1.4),
)
# Restoration in steps puts customer minutes well below customers times length.
DURATION = Quantity(
    "minutes",
    {
        # First, for a header like "After Hours Minutes". "CMI (s)" is in seconds.
        "minutes": (1.0, r"min\w*|(?:cmi|cml)(?! (?:s|sec\w*|h|hrs?|hours)\b)"),
        "hours": (60.0, r"h|hrs?|hours?|chi"),
        "days": (1440.0, r"days|(?<= )(?:d|day)$"),
        "milliseconds": (1 / 60_000, r"ms$|msecs?|millis\w*"),
        "seconds": (1 / 60, r"secs?|seconds?|(?<= )s$"),
    },
    agreement=(1 / 20, 20),
)
SPEED = Quantity(
    "mph",
    {
        "mph": (1.0, r"mph|mi h"),
        "knots": (1.852 / 1.609344, r"knots?|kts?|kn"),
        "km/h": (1 / 1.609344, r"km ?hr?|kph|kmph"),
        "tenths-m/s": (0.36 / 1.609344, r"tenths (?:of )?m ?s"),
        "m/s": (3.6 / 1.609344, r"m ?s|mps"),
    },
    agreement=(0.75, 1.35),
)
COUNT = Quantity(
    "ones",
    {
        "ones": (1.0, r"ones"),
        "thousands": (1e3, r"thousands?|1?000s?|(?<= )k$"),
        "millions": (1e6, r"millions?"),
    },
    agreement=(1 / 30, np.inf),
)


def stated_unit(units: Mapping[str, Sequence[str]], header: str) -> str | None:
    """Return what the setting `unit` says of a column."""
    return next((" ".join(units[name]) for name in matching(header, units)), None)


def resolve_unit(
    quantity: Quantity,
    values: np.ndarray,
    header: str,
    source: str,
    notes: list[Note],
    *,
    measure: Measure,
    stated: str | None = None,
    second: tuple[str, np.ndarray] | None = None,
    usual: tuple[float, float] = (0, np.inf),
    line: Callable[[str], str] | None = None,
) -> float:
    """Return the factor that brings a column to the quantity's base, or stop.

    The user's `stated` unit settles it. Else the header does, unless the `second` source (what it
    is, and its figure for each row, in the base) contradicts it; or that source does alone. With
    no such source, the values must be `usual`. `line` spells the setting that states a unit.
    """
    column = f"{source}: column {header!r}"

    def unsettled(cause: str, likely: Callable[[float], bool]) -> InputError:
        spell = line or (lambda unit: setting("unit", f"{header}={unit}"))
        units = [unit for unit in quantity.units if likely(quantity.factor(unit))]
        readings = {f"If it is in {unit}": spell(unit) for unit in [*units, presumed]}
        return stop(Doubt("unit_unknown", f"{column} {cause}", 1, measure, readings))

    if stated is not None:
        if (unit := quantity.unit_in(f"in {stated}")) is None:
            choices = joined(quantity.units, "or")
            raise InputError(f"{column} cannot be in {stated!r}. Give its unit as {choices}.")
        return quantity.factor(unit)

    named = quantity.unit_in(header)
    unit = presumed = named or quantity.base
    is_checked = (values > 0) & (second[1] > 0) if second else np.zeros(0, dtype=bool)
    if second and is_checked.any():
        ratio = float(np.median(values[is_checked] / second[1][is_checked]))
        low, high = quantity.agreement
        if not low < ratio * quantity.factor(presumed) < high:
            close = [unit for unit in quantity.units if _is_close(ratio * quantity.factor(unit))]
            if named or len(close) != 1:
                times = figure(ratio * quantity.factor(presumed))
                cause = f"has an unclear unit: as {presumed} it is {times} times {second[0]}."
                raise unsettled(cause, lambda factor: low < ratio * factor < high)
            unit = close[0]
    elif (values > 0).sum() >= _ENOUGH_VALUES:
        median, most = np.quantile(values[values > 0], [0.5, _MOST_VALUES])
        is_small = most < usual[0] and not named
        if is_small or median * quantity.factor(presumed) > usual[1]:
            cause = (
                f"has an unclear unit: its usual {measurement(median)} is unlikely in {presumed}."
            )
            raise unsettled(cause, lambda factor: usual[0] <= median * factor <= usual[1])
    if unit != quantity.base:
        notes.append(Note.info("unit_converted", f"{column} was read as {unit}."))
    return quantity.factor(unit)


def _is_close(ratio: float) -> bool:
    return 1 / _CLOSE < ratio < _CLOSE
