"""The chance of being listed next year: the rule, applied to draws of that year."""

import numpy as np
import pandas as pd

from feeder_rbf.outlook.customers import INDICES
from feeder_rbf.outlook.outlook import Outlook
from feeder_rbf.reviewing.listing import Rule

_DRAWS, _DRAWS_IN_ALL = (200, 2_000), 4_000_000


def listing_chances(outlook: Outlook, filed: pd.DataFrame, rule: Rule) -> pd.DataFrame:
    """Give next year's `expected_failures`, `expected_saifi` and so on, and `chance_listed`.

    `filed` has the year's feeders, by key. Next year the same ones are ranked, with the same
    customers and areas.
    """
    distribution, coming = outlook.distribution(history=True), outlook.coming
    feeders = outlook.timeline.coming_feeders
    keys = pd.Index(coming.feeders.keys[np.unique(feeders, return_index=True)[1]])
    at = keys.get_indexer(filed.index)
    n_draws = int(np.clip(_DRAWS_IN_ALL // len(keys), *_DRAWS))
    parts = list(distribution.sums(feeders, n_draws))
    served = filed["customers"].where(filed["customers"] > 0).to_numpy()
    areas, ranked = filed["area"].to_numpy(), filed["rank"].notna().to_numpy()
    values, averages, found = {}, {}, pd.DataFrame(index=filed.index)
    for measure in parts[0]:
        name, draws = INDICES.get(measure, measure), np.vstack([it[measure] for it in parts])[at]
        divisor = served if measure in INDICES else np.ones(len(at))
        means = np.bincount(feeders, distribution.expected[measure])[at]
        found[f"expected_{name}"], values[name] = (
            means / divisor,
            (draws / divisor[:, None])[ranked],
        )
        averages[name] = _averages(draws, divisor, filed, name, rule)[ranked]
    meets = rule.apply(values, averages, areas[ranked])[1].mean(axis=1)
    # A run of years can be completed only by a feeder that has the rest of it already.
    found.loc[ranked, "chance_listed"] = meets * (filed["run"][ranked] >= rule.consecutive - 1)
    # With no exposure, a feeder has no forecast, and not a forecast of none.
    measured = np.bincount(feeders, ~np.isnan(coming.exposure))[at] > 0
    return found.where(pd.Series(measured, filed.index), axis=0)


def _averages(
    draws: np.ndarray, divisor: np.ndarray, filed: pd.DataFrame, name: str, rule: Rule
) -> np.ndarray:
    """Return, for each feeder and draw, its area's average, as `past.pooled` defines it."""
    system = filed["system_customers"].mean()
    if name != "failures" and rule.within is None and system > 0:
        return np.broadcast_to(draws.sum(axis=0) / system, draws.shape)
    areas, known = filed["area"].to_numpy(), ~np.isnan(divisor)
    sums = pd.DataFrame(draws * known[:, None]).groupby(areas).transform("sum").to_numpy()
    sizes = pd.Series(divisor).groupby(areas).transform("sum").replace(0, np.nan)
    return sums / sizes.to_numpy()[:, None]
