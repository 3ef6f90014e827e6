"""A planner's request, checked and turned into a problem."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from feeder_rbf._errors import InputError, did_you_mean, setting
from feeder_rbf.forecasting.features import NumberFeature
from feeder_rbf.forecasting.model import FeederModel
from feeder_rbf.forecasting.outlook import Outlook
from feeder_rbf.panel.panel import Panel
from feeder_rbf.planning.effect import TrimEffect
from feeder_rbf.planning.problem import Problem
from feeder_rbf.planning.solver import DEFAULT_GAP, DEFAULT_SECONDS
from feeder_rbf.tables import name_key

MOST_YEARS = 5
_MOST_FEEDERS = 50_000
_MOST_MONEY = 1e15
_OLDEST_TRIM = 100


@dataclass(frozen=True)
class Request:
    budgets: Sequence[float]  # one for every year, or one for each
    cost_per_mile: float | str  # a figure, or a column
    n_years: int = 1
    trim: str = "years_since_trim"
    must_trim: Sequence[str] = ()  # NAME, or NAME=YEAR
    max_cycle: int | None = None
    for_customers: bool = False
    history: bool = True
    gap: float = DEFAULT_GAP
    seconds: float = DEFAULT_SECONDS

    def __post_init__(self) -> None:
        if not 1 <= self.n_years <= MOST_YEARS:
            raise InputError(
                f"{setting('years')} is {self.n_years}. A plan covers 1 to {MOST_YEARS} years."
            )
        if len(self.budgets) not in (1, self.n_years):
            raise InputError(
                f"{setting('budget')} is given {len(self.budgets)} times, and"
                f" {setting('years')} is {self.n_years}."
                " Give it once for all years, or once for each."
            )
        for budget in self.budgets:
            if not 0 <= budget <= _MOST_MONEY:
                raise InputError(
                    f"{setting('budget')} is {budget:g}. Give an amount from 0 to 1e15."
                )
        if not (isinstance(self.cost_per_mile, str) or 0 < self.cost_per_mile <= _MOST_MONEY):
            raise InputError(
                f"{setting('cost_per_mile')} is {self.cost_per_mile:g}. Give an amount above 0."
            )
        if not 0 <= self.gap < 1:
            raise InputError(
                f"{setting('gap')} is {self.gap:g}. Give a share below 1, such as 0.01 for 1%."
            )
        if not 0 < self.seconds < math.inf:
            raise InputError(
                f"{setting('time_limit')} is {self.seconds:g}. Give a number of seconds above 0."
            )


def trim_feature(model: FeederModel, name: str) -> NumberFeature:
    """Check that the model can plan at all, and find its years since trimming."""
    if model.roles.exposure is None:
        raise InputError(
            f"A plan needs each feeder's miles, and this model has none. Train it with"
            f" {setting('exposure')},"
            f" adding {setting('target_is_rate')} if the target is failures a mile."
        )
    feature = model.encoder.number(*model.roles.find_numbers("trim", [name]))
    if feature.low < 0 or feature.median > _OLDEST_TRIM:
        raise InputError(
            f"{setting('trim')} must be years since trimming, but"
            f" {feature.name!r} runs from {feature.low:g}"
            f" to {feature.high:g}. Train on a column that is 0 after a trim and grows by 1 a year."
        )
    return feature


def check_size(outlook: Outlook) -> None:
    if outlook.timeline.n_feeders > _MOST_FEEDERS:
        raise InputError(
            f"The table has {outlook.timeline.n_feeders:,} feeders, and a plan takes at most"
            f" {_MOST_FEEDERS:,}. Plan each region by itself."
        )


def pose(outlook: Outlook, request: Request, effect: TrimEffect, weights: np.ndarray) -> Problem:
    """Build the problem in which a failure avoided on each feeder is worth its weight."""
    first = outlook.coming.take(effect.rows)
    names, years = (
        first.feeders.texts,
        first.calendar.years(first.periods).min() + np.arange(request.n_years),
    )
    must, must_in = _must_trims(request.must_trim, first.feeders.keys, names, years)
    return Problem(
        names=names,
        years=years,
        # A feeder with no overhead line has nothing to trim, and so is never overdue.
        ages=np.where(effect.exposure > 0, effect.ages, -MOST_YEARS),
        costs=_costs(first, request.cost_per_mile),
        budgets=np.broadcast_to(np.array(request.budgets, float), years.shape),
        gains=np.maximum(effect.changes, 0) * weights[:, None, None],
        must=must,
        must_in=must_in,
        max_cycle=request.max_cycle,
    )


def _costs(first: Panel, cost_per_mile: float | str) -> np.ndarray:
    miles = first.exposure
    first.refuse(
        np.isnan(miles),
        f"has no {first.roles.exposure!r}, which leaves the cost unknown. Fill it in.",
    )
    if not isinstance(cost_per_mile, str):
        return miles * cost_per_mile
    each = np.asarray(first.amounts(cost_per_mile))
    unpriced = ~((each > 0) & (each <= _MOST_MONEY)) & (miles > 0)
    first.refuse(
        unpriced, f"has a {cost_per_mile!r} that is no cost. Give each feeder one above 0."
    )
    return miles * np.nan_to_num(each)


def _must_trims(
    entries: Sequence[str], keys: np.ndarray, names: np.ndarray, years: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    places = {key: at for at, key in enumerate(keys)}
    must, must_in = np.zeros(len(keys), bool), np.zeros((len(keys), len(years)), bool)
    for entry in entries:
        name, year = entry, None
        if name_key(entry) not in places and "=" in entry:
            name, year = map(str.strip, entry.rsplit("=", 1))
        if (place := places.get(name_key(name))) is None:
            raise InputError(
                f"{setting('must_trim')} names {name!r}, which is no feeder in the table."
                + did_you_mean(name, names)
            )
        must[place] = True
        if year is not None:
            if not (chosen := years.astype(str) == year).any():
                raise InputError(
                    f"{setting('must_trim')} {entry!r} is outside the plan, which covers"
                    f" {', '.join(map(str, years))}. Change that year,"
                    f" {setting('start')} or {setting('years')}."
                )
            must_in[place] |= chosen
    return must, must_in
