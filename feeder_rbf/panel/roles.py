"""What each column of a feeder table is. It is settled in training and saved with the model."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import listing
from feeder_rbf.panel import words
from feeder_rbf.panel.units import LENGTH
from feeder_rbf.settings.kinds import split_names
from feeder_rbf.tables.names import matching

Names = str | Iterable[str] | None
"""Columns as a user names them: a list, or `A,B`."""

# The names that `prepare` writes.
TRIM_AGE = "years_since_trim"
USUAL_WEATHER = ("lightning_days", "wind_index")
COVERAGE = "observed_coverage"
AGE_AT_END = "observed_{}_at_end"
SERVED = "observed_customers_served"
SYSTEM_CUSTOMERS = "observed_system_customers"
INTERRUPTIONS = "observed_customer_interruptions"
MINUTES = "observed_customer_minutes"
TREATED = re.compile(r"(?i)treated[_ ](.+)")
CAUSE_GROUP = re.compile(r"(?i)observed[_ ](.+)[_ ]failures")


@dataclass(frozen=True)
class Roles:
    """Column names by role. With an exposure the loss is Poisson, without it squared error."""

    target: str
    features: tuple[str, ...]  # the inputs: those that are neither ageing nor weather are fixed
    exposure: str | None = None
    id: str | None = None
    time: str | None = None
    target_is_rate: bool = False
    labels: tuple[str, ...] = ()  # the features that are text
    ageing: Mapping[str, float] = field(default_factory=dict)  # with what each gains in a year
    weather: tuple[str, ...] = ()
    groups: tuple[str, ...] = ()  # text that feeders share, such as a substation; no input
    place: tuple[str, ...] = ()  # the latitude and the longitude, or nothing
    outcomes: tuple[str, ...] = ()  # known only once the failures are, so never inputs
    raises: tuple[str, ...] = ()
    lowers: tuple[str, ...] = ()
    treated: tuple[str, ...] = ()  # each the share of a feeder that has a remedy; no input
    exposure_factor: float = 1.0  # brings a length in another unit to miles, as it is read

    @property
    def loss(self) -> str:
        return "squared_error" if self.exposure is None else "poisson"

    @property
    def exposure_label(self) -> str | None:
        """The exposure's name in results, which give it as converted."""
        return self.exposure if self.exposure_factor == 1 else f"{self.exposure}, in miles"

    @property
    def numbers(self) -> list[str]:
        return [name for name in self.features if name not in self.labels]

    @property
    def fixed(self) -> list[str]:
        return [name for name in self.features if name not in (*self.ageing, *self.weather)]

    @property
    def coordinates(self) -> tuple[str, ...]:
        """The `place`; or failing that, columns so named that had too many values out of range."""
        candidates = self.named_like_coordinates()
        if self.place or not all(candidates):
            return self.place
        return tuple(names[0] for names in candidates)

    def named_like_coordinates(self) -> list[list[str]]:
        """Return the features named like a latitude, and those named like a longitude."""
        names = [name for name in self.numbers if not words.says(name, words.LENGTH)]
        axes = (words.LATITUDE, words.LONGITUDE)
        return [[name for name in names if words.says(name, axis)] for axis in axes]

    def find_numbers(self, keyword: str, names: Names) -> tuple[str, ...]:
        """Find the features of numbers that a setting names."""
        found = []
        for name in listed(names) or ():
            if not (matches := matching(name, self.numbers)):
                raise InputError(
                    f"{setting(keyword)} names {name!r}, which is not a number that the model"
                    f" learns from. Those are {listing(self.numbers, 30) or 'none'}."
                )
            found.append(matches[0])
        return tuple(dict.fromkeys(found))

    def stated(self, ageing: Names = None, weather: Names = None) -> "Roles":
        """Take the user's word for what ages and what is weather. None leaves a role as it is."""
        aged, weathered = self.find_numbers("ageing", ageing), self.find_numbers("weather", weather)
        refuse_both("ageing", aged, "weather", weathered)
        if ageing is None:
            aged = tuple(name for name in self.ageing if name not in weathered)
        if weather is None:
            weathered = tuple(name for name in self.weather if name not in aged)
        if self.time in self.ageing:
            aged += (str(self.time),)
        paces = {name: self.ageing.get(name, 1.0) for name in aged}
        return replace(self, ageing=paces, weather=weathered)

    def keeping(self, features: Iterable[str]) -> "Roles":
        """Return the roles with only some of the features."""
        kept = set(features)
        lists = ("features", "labels", "weather", "raises", "lowers")
        changes: dict = {
            role: tuple(filter(kept.__contains__, getattr(self, role))) for role in lists
        }
        ageing = {name: pace for name, pace in self.ageing.items() if name in kept}
        return replace(self, ageing=ageing, **changes)

    def describe(self) -> str:
        kinds = {
            "Fixed": self.fixed,
            "Ageing": self.ageing,
            "Weather": self.weather,
            "Work": self.treated,
            "Groups": self.groups,
            "Place": self.place,
            "Outcomes, never inputs": self.outcomes,
        }
        return " ".join(f"{kind}: {listing(names, 30)}." for kind, names in kinds.items() if names)


def factor_to_miles(header: str | None) -> float:
    """Return what converts an exposure, which is 1 unless its header gives another length."""
    if not header or not words.says(header, words.LENGTH) or words.says(header, words.RATIO):
        return 1.0
    return LENGTH.factor(LENGTH.unit_in(header) or LENGTH.base)


def remedy_of(column: str) -> str:
    """Name the remedy whose treated share a column holds."""
    return match[1] if (match := TREATED.fullmatch(column)) else column


def listed(names: Names) -> list[str] | None:
    if names is None:
        return None
    return split_names(names) if isinstance(names, str) else [str(name) for name in names]


def refuse_both(one: str, names: Iterable[str], other: str, others: Iterable[str]) -> None:
    if both := sorted(set(names) & set(others)):
        raise InputError(
            f"{listing(both)} cannot be in both {setting(one)} and {setting(other)}. Choose one."
        )
