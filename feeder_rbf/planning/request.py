"""A planner's request, checked and turned into a problem."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from feeder_rbf._errors import InputError, did_you_mean
from feeder_rbf.forecasting.columns import amounts_in, keys_in, label_text, refuse_values
from feeder_rbf.forecasting.features import NumberFeature
from feeder_rbf.forecasting.model import FeederModel
from feeder_rbf.forecasting.outlook import Outlook, number_feature
from feeder_rbf.planning.effect import TrimEffect
from feeder_rbf.planning.problem import Problem
from feeder_rbf.planning.solver import DEFAULT_GAP, DEFAULT_SECONDS
from feeder_rbf.tables import find_column, name_key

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
            raise InputError(f"--years is {self.n_years}. A plan covers 1 to {MOST_YEARS} years.")
        if len(self.budgets) not in (1, self.n_years):
            raise InputError(
                f"--budget is given {len(self.budgets)} times, and --years is {self.n_years}."
                " Give it once for all years, or once for each."
            )
        for budget in self.budgets:
            if not 0 <= budget <= _MOST_MONEY:
                raise InputError(f"--budget is {budget:g}. Give an amount from 0 to 1e15.")
        if not (isinstance(self.cost_per_mile, str) or 0 < self.cost_per_mile <= _MOST_MONEY):
            raise InputError(f"--cost-per-mile is {self.cost_per_mile:g}. Give an amount above 0.")
        if not 0 <= self.gap < 1:
            raise InputError(f"--gap is {self.gap:g}. Give a share below 1, such as 0.01 for 1%.")
        if not 0 < self.seconds < math.inf:
            raise InputError(f"--time-limit is {self.seconds:g}. Give a number of seconds above 0.")


def trim_feature(model: FeederModel, name: str) -> NumberFeature:
    """Check that the model can plan at all, and find its years since trimming."""
    if model.columns.exposure is None:
        raise InputError(
            "A plan needs each feeder's miles, and this model has none. Train it with --exposure,"
            " adding --target-is-rate if the target is failures a mile."
        )
    feature = number_feature(model, "--trim", name)
    if feature.low < 0 or feature.median > _OLDEST_TRIM:
        raise InputError(
            f"--trim must be years since trimming, but {feature.name!r} runs from {feature.low:g}"
            f" to {feature.high:g}. Train on a column that is 0 after a trim and grows by 1 a year."
        )
    return feature


def check_size(outlook: Outlook) -> None:
    if len(outlook.table) > _MOST_FEEDERS:
        raise InputError(
            f"The table has {len(outlook.table):,} feeders, and a plan takes at most"
            f" {_MOST_FEEDERS:,}. Plan each region by itself."
        )


def pose(outlook: Outlook, request: Request, effect: TrimEffect, weights: np.ndarray) -> Problem:
    """Build the problem in which a failure avoided on each feeder is worth its weight."""
    table, id = outlook.table, str(outlook.model.columns.id)
    names = np.array([label_text(name) for name in table[find_column(table, id)]], object)
    years = outlook.year + np.arange(request.n_years)
    must, must_in = _must_trims(request.must_trim, keys_in(table, id), names, years)
    return Problem(
        names=names,
        years=years,
        # A feeder with no overhead line has nothing to trim, and so is never overdue.
        ages=np.where(effect.exposure > 0, effect.ages, -MOST_YEARS),
        costs=_costs(outlook, request.cost_per_mile),
        budgets=np.broadcast_to(np.array(request.budgets, float), years.shape),
        gains=np.maximum(effect.changes, 0) * weights[:, None, None],
        must=must,
        must_in=must_in,
        max_cycle=request.max_cycle,
    )


def _costs(outlook: Outlook, cost_per_mile: float | str) -> np.ndarray:
    table, timeline, exposure = outlook.table, outlook.timeline, str(outlook.model.columns.exposure)
    miles = amounts_in(table, exposure)
    refuse_values(table, exposure, np.isnan(miles), "leaves the cost unknown. Fill it in.")
    if not isinstance(cost_per_mile, str):
        return miles * cost_per_mile
    each = timeline.last_known(amounts_in(timeline.table, cost_per_mile))
    unpriced = ~((each > 0) & (each <= _MOST_MONEY)) & (miles > 0)
    refuse_values(table, cost_per_mile, unpriced, "is no cost. Give each feeder one above 0.")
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
                f"--must-trim names {name!r}, which is no feeder in the table."
                + did_you_mean(name, names)
            )
        must[place] = True
        if year is not None:
            if not (chosen := years.astype(str) == year).any():
                raise InputError(
                    f"--must-trim {entry!r} is outside the plan, which covers"
                    f" {', '.join(map(str, years))}. Change that year, --start or --years."
                )
            must_in[place] |= chosen
    return must, must_in
