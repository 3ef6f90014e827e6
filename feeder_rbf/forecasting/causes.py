"""Each feeder's shares of failures by cause group, drawn towards the system's."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar
from scipy.special import betaln

from feeder_rbf._errors import InputError, did_you_mean
from feeder_rbf._formatting import listing
from feeder_rbf.forecasting.timeline import Timeline
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.roles import CAUSE_GROUP
from feeder_rbf.tables.names import matching

OTHER = "other"
_FEW_ROWS = 0.01


def cause_counts(panel: Panel) -> dict[str, np.ndarray]:
    """Return each group's failures in each row, if the groups are parts of the target."""
    found = {
        match[1]: counts
        for name in panel.others
        if (match := CAUSE_GROUP.fullmatch(name)) and (counts := panel.amounts(name)) is not None
    }
    # A few rows may disagree, where the causes come from another source.
    return {
        name: np.minimum(counts, np.nan_to_num(panel.counts, nan=np.inf))
        for name, counts in found.items()
        if (counts <= panel.counts + 1e-6).any()
        and np.sum(counts > panel.counts + 1e-6) <= _FEW_ROWS * np.sum(counts > 0)
    }


def groups_named(panel: Panel, names: Sequence[str], asker: str) -> list[str]:
    """Return the table's spelling of some cause groups. `asker` is where the user named them."""
    groups = cause_counts(panel)
    for name in names:
        if not matching(name, groups):
            raise InputError(
                f"{asker} names {name!r}, but the table's cause groups are"
                f" {listing(groups) or 'none'}.{did_you_mean(name, groups)} A group is a column"
                " such as observed_trees_failures, which counts some of the row's failures."
            )
    return [*dict.fromkeys(matching(name, groups)[0] for name in names)]


def named_counts(panel: Panel, names: Sequence[str], asker: str) -> np.ndarray:
    """Add up, in each row, the failures of some cause groups."""
    groups = cause_counts(panel)
    return np.minimum(
        sum(groups[group] for group in groups_named(panel, names, asker)), panel.counts
    )


def cause_shares(timeline: Timeline) -> pd.DataFrame:
    """Return each feeder's share for each group, and for what is in none; or no columns."""
    groups = cause_counts(timeline.panel)
    shares = pooled_shares(timeline, groups) if groups else pd.DataFrame()
    if len(shares) and (rest := (1 - shares.sum(axis=1)).clip(lower=0)).max() > 1e-9:
        shares[OTHER] = shares.get(OTHER, 0) + rest
    return shares


def pooled_shares(timeline: Timeline, groups: dict[str, np.ndarray]) -> pd.DataFrame:
    """Give the system's shares as much weight as feeders' likeness warrants, by beta-binomial."""
    counts = timeline.panel.counts
    known = ~np.isnan(counts + sum(groups.values()))
    failures = timeline.past_sums(np.where(known, counts, 0))[:, None]
    if not failures.any():
        return pd.DataFrame()
    own = np.column_stack(
        [timeline.past_sums(np.where(known, part, 0)) for part in groups.values()]
    )
    system = own.sum(axis=0) / failures.sum()

    def misfit(log_strength: float) -> float:
        share = np.clip(system, 1e-9, 1 - 1e-9)
        inside, outside = np.exp(log_strength) * share, np.exp(log_strength) * (1 - share)
        rest = np.maximum(failures - own, 0)
        return float((betaln(inside, outside) - betaln(own + inside, rest + outside)).sum())

    strength = np.exp(minimize_scalar(misfit, bounds=np.log([1, 1e4])).x)
    return pd.DataFrame((own + strength * system) / (failures + strength), columns=list(groups))
