"""The past days whose weather was most like each coming day's."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from feeder_rbf.forecasting.outlook import Outlook
from feeder_rbf.panel.panel import Panel

N_SIMILAR = 3


def similar_days(
    outlooks: Sequence[Outlook], chances: np.ndarray, recorded: pd.DataFrame
) -> pd.DataFrame:
    """Give each coming day its nearest past ones, with their weather and what happened.

    Weather is the mean over feeders and scenarios. Each column is standardised, and weighs by its
    correlation with the log of the day's failures. The weather's severity by the model weighs 1.
    """
    first = outlooks[0]
    panel, names = first.timeline.panel, list(first.coming.roles.weather)
    days = first.timeline.periods
    recorded = recorded[recorded.index < days[0]]
    if not names or len(recorded) <= N_SIMILAR:
        return pd.DataFrame()

    def daily(rows: Panel) -> pd.DataFrame:
        severity = first.model.severity(rows, first.model.feature_rates(rows))
        values = np.column_stack([*map(rows.numbers, names), severity])
        return pd.DataFrame(values).groupby(rows.periods).mean()

    past = daily(panel.take(np.isin(panel.periods, recorded.index)))
    usual = past.median().fillna(0)
    coming: Any = sum(
        chance / it.weather.n_scenarios * daily(rows).fillna(usual)
        for it, chance in zip(outlooks, chances, strict=True)
        for rows in it.scenarios()
    )
    varies = past.std() > 1e-9
    weights = past.loc[:, varies].corrwith(np.log1p(recorded["failures"])).abs()
    weights[len(names)] = 1.0
    scale = (weights / past.std()[varies]).fillna(0).sort_index()
    known, asked = ((it * scale).to_numpy() for it in (past.fillna(usual), coming))
    nearest = np.ravel(
        [np.square(known - it).sum(axis=1).argsort(kind="stable")[:N_SIMILAR] for it in asked]
    )
    table = recorded.iloc[nearest].drop(columns=["feeders", "customers"]).dropna(axis=1, how="all")
    table["failures"] = table["failures"].round().astype(int)
    weather = past.iloc[nearest, :-1].set_axis(names, axis=1)
    table[names] = weather.to_numpy()
    table[[f"forecast_{it}" for it in names]] = coming.to_numpy()[:, :-1].repeat(N_SIMILAR, axis=0)
    table.insert(0, "similar_day", panel.spell(table.index.to_numpy()))
    table.insert(0, panel.roles.time, panel.spell(days.repeat(N_SIMILAR)))
    return table.reset_index(drop=True)
