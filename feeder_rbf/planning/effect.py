"""What the model expects trimming to do, and whether that can be believed."""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
import pandas as pd

from feeder_rbf.forecasting.features import NumberFeature
from feeder_rbf.forecasting.outlook import Outlook

_LEAST_EFFECT = 0.05
_MOST_AGES_SHOWN = 16
_WORRYING_SHARE = 0.25


@dataclass(frozen=True)
class TrimEffect:
    rows: np.ndarray  # each feeder's first coming row
    ages: np.ndarray  # of each feeder in the first year
    exposure: np.ndarray
    untrimmed_rates: np.ndarray  # (feeders, years)
    changes: np.ndarray  # failures avoided, as `yearly_gains` takes them, but also negative
    by_age: pd.Series  # the system's failures in the first year, if all feeders were of one age
    warning: str | None

    @property
    def untrimmed(self) -> np.ndarray:
        return self.untrimmed_rates * self.exposure[:, None]


def oldest_trusted(trim: NumberFeature) -> float:
    """Return the age beyond which rates are held level.

    Few feeders go very long untrimmed, so the model's curve is least sure just where it promises
    most, and an optimiser would spend the budget on its errors.
    """
    return min(max(trim.upper_decile, trim.low + 1), trim.high)


def trim_effect(
    outlook: Outlook, trim: NumberFeature, n_years: int, *, history: bool
) -> TrimEffect:
    """Predict each feeder's failures in each year, left alone and after each possible trim."""
    model, coming, feeders = outlook.model, outlook.coming, outlook.timeline.coming_feeders
    rows = np.unique(feeders, return_index=True)[1]
    elapsed = coming.times - coming.times.min()
    years, ages = np.floor(elapsed + 1e-9), trim.encode(coming.numbers(trim.name))[rows, 0]
    factors = model.expect(coming, outlook.rates().mean(axis=0), history=history).blend.factors
    exposure, oldest = np.nan_to_num(coming.exposure[rows]), oldest_trusted(trim)

    def rates(year: int, age: np.ndarray | float) -> np.ndarray:
        """Add up a year's periods, for feeders of this age at its start."""
        aged = np.broadcast_to(age, len(rows))[feeders] + elapsed - years
        each = outlook.rates({trim.name: np.clip(aged, trim.low, oldest)}).mean(axis=0) * factors
        return np.bincount(feeders, each * (years == year))

    untrimmed = np.column_stack([rates(year, ages + year) for year in range(n_years)])
    changes = np.zeros((len(ages), n_years, n_years))
    for trimmed, year in combinations_with_replacement(range(n_years), 2):
        changes[:, trimmed, year] = (untrimmed[:, year] - rates(year, year - trimmed)) * exposure
    shown = np.linspace(trim.low, trim.high, min(int(trim.high - trim.low) + 1, _MOST_AGES_SHOWN))
    by_age = pd.Series([rates(0, age) @ exposure for age in shown], index=shown)
    fresh, old = (rates(0, age) * exposure for age in (0.0, oldest))
    warning = _warning(trim.name, fresh, old, model.training.target_total)
    return TrimEffect(rows, ages, exposure, untrimmed, changes, by_age, warning)


def _warning(name: str, fresh: np.ndarray, old: np.ndarray, failures_seen: float) -> str | None:
    """Judge each feeder's failures when freshly trimmed against those when overdue."""
    cut = 1 - fresh.sum() / old.sum() if old.sum() > 0 else 0.0
    # Two standard errors of the ratio between the rates of two quarters of the training data.
    noise = max(_LEAST_EFFECT, 2 * np.sqrt(8 / max(failures_seen, 1)))
    advice = "Do not act on this plan without other evidence."
    if cut < -_LEAST_EFFECT:
        return (
            f"The learned effect of {name!r} is BACKWARDS: the model expects {-cut:.0%} more"
            " failures on freshly trimmed feeders than on overdue ones. That happens when the worst"
            f" feeders are trimmed most often. {advice}"
        )
    if cut < min(noise, 0.5):
        return (
            f"The learned effect of {name!r} is FLAT: freshly trimmed and overdue feeders differ by"
            f" {abs(cut):.0%}, too little to tell from chance in the training data. {advice}"
        )
    if (backwards := np.mean(fresh > old)) > _WORRYING_SHARE:
        return (
            f"The learned effect of {name!r} is BACKWARDS on {backwards:.0%} of the feeders. The"
            " plan sees no gain in trimming those, which may be a fault of the data."
        )
    return None
