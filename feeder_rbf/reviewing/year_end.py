"""The year's end: what is on record, and draws of the rest by the updated model."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, did_you_mean, setting
from feeder_rbf.forecasting.outlook import Outlook
from feeder_rbf.model.size_effects import INDICES
from feeder_rbf.panel.panel import Panel
from feeder_rbf.reviewing import past
from feeder_rbf.reviewing.outcomes import N_DRAWS, part_of, stacked
from feeder_rbf.reviewing.records import coverage


def check_thresholds(thresholds: Mapping[str, float], allowed: list[str]) -> None:
    for name in thresholds:
        if name not in allowed:
            raise InputError(
                f"{setting('threshold')} names {name!r}.{did_you_mean(name, allowed)} The table"
                f" allows {', '.join(allowed)}. SAIFI and SAIDI need customers and outages' sizes."
            )


def year_end(
    new: Outlook, so_far: Panel, last: int, level: float, thresholds: Mapping[str, float]
) -> pd.DataFrame:
    """Give each `measure` its figure `so_far`, and as of the period `last`, with `lower`, `upper`
    and the `chance` of passing any `threshold`. It covers the feeders on record in the year."""
    figures = past.feeder_figures(so_far, np.zeros(len(so_far), int))
    actual, coming = past.pooled(figures, "span").iloc[0], new.coming
    # The first coming period stands in for the rest of one that is partly on record.
    latest = so_far.periods == so_far.periods.max()
    unrecorded = pd.Series(1 - coverage(so_far)[latest], so_far.feeders.keys[latest])
    shares = unrecorded.reindex(coming.feeders.keys).fillna(0).to_numpy()
    shares = shares * (coming.periods == coming.periods.min()) + (coming.periods <= last)
    at = pd.Index(figures.index.get_level_values("code")).get_indexer(coming.feeders.codes)
    counted = (figures["customers"] > 0) | figures["system_customers"].notna()
    # The feeders that the indices leave out are the second total.
    totals = np.unique(~counted.to_numpy()[at], return_inverse=True)[1]
    rest = part_of(new.distribution(history=True), shares * (at >= 0))
    found = []
    for measure, draws in stacked(rest.sums(totals, N_DRAWS)).items():
        name, means = INDICES.get(measure, measure), np.bincount(totals, rest.expected[measure])
        if measure in INDICES:
            draws, means = draws[:1] / actual["customers"], means[:1] / actual["customers"]
        values, limit = actual[name] + draws.sum(axis=0), thresholds.get(name, np.nan)
        if not np.isnan(actual[name]):
            ends = np.quantile(values, [(1 - level) / 2, (1 + level) / 2], method="inverted_cdf")
            chance = np.nan if np.isnan(limit) else np.mean(values > limit)
            found.append([name, actual[name], actual[name] + means.sum(), *ends, limit, chance])
    check_thresholds(thresholds, [str(it[0]) for it in found])
    columns = ["measure", "so_far", "expected", "lower", "upper", "threshold", "chance"]
    return pd.DataFrame(found, columns=columns)
