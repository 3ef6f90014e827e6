"""Why a forecast missed or moved: the model's total, with one thing changed at a time."""

from dataclasses import replace

import numpy as np
import pandas as pd

from feeder_rbf.forecasting.forecast import Forecast
from feeder_rbf.forecasting.outlook import Outlook
from feeder_rbf.model.model import FeederModel
from feeder_rbf.panel.panel import Panel
from feeder_rbf.reviewing.outcomes import Outcomes

FIRST, LAST = "Last forecast", "New forecast"
_ASSUMED = "Assumptions dropped"


def in_actual_weather(outcomes: Outcomes) -> float | None:
    """Return what the forecast would have expected, had it known the weather; None without any."""
    forecast, came = outcomes.earlier.forecast, outcomes.came
    names = forecast.outlook.coming.roles.weather if forecast else ()
    if forecast is None or not names or not all(it in came.features for it in names):
        return None
    weather = {it: came.numbers(it) for it in names}
    if not (known := ~np.isnan([*weather.values()]).all(axis=0)).any():
        return None
    rows = forecast.outlook.coming.take(outcomes.places).with_features(weather)
    assumed = forecast.distribution.expectation.feature_rates[outcomes.places]
    ratios = forecast.outlook.model.feature_rates(rows) / np.maximum(assumed, 1e-300)
    return float(outcomes.expected @ np.where(known, ratios, 1))


def changes(earlier: Forecast, new: Outlook) -> pd.DataFrame:
    """Go from one year's forecast to the next's in steps, each with its `cause` and `failures`.

    The steps add up. Each is taken after those above it, so a joint effect goes to the later one.
    """
    old, rows, model = earlier.outlook.coming, new.coming, earlier.outlook.model
    keys, firsts = np.unique(old.feeders.keys, return_index=True)
    at = pd.Index(keys).get_indexer(rows.feeders.keys)
    stayed, then = at >= 0, old.take(firsts[at])
    published = earlier.table["expected_failures"].to_numpy(float)
    unassumed = model.expect(old, earlier.outlook.rates().mean(axis=0), history=earlier.history)
    gone = np.nansum(unassumed.counts[~pd.Index(old.feeders.keys).isin(rows.feeders.keys)])

    def total(model: FeederModel, panel: Panel, counted: np.ndarray | bool = True) -> float:
        rates = replace(new, coming=panel).rates().mean(axis=0)
        return float(
            np.nansum(model.expect(panel, rates, history=earlier.history).counts * counted)
        )

    def aged(times: np.ndarray) -> Panel:
        paces = old.roles.ageing.items()
        ages = {it: then.numbers(it) + pace * (times - then.times) for it, pace in paces}
        return replace(rows, features={**then.features, **ages}, **inventory)

    inventory: dict = {"exposure": then.exposure, "groups": then.groups, "others": then.others}
    after_work = aged(rows.times).with_features({it: rows.features[it] for it in old.roles.ageing})
    treated = {it: rows.others[it] for it in old.roles.treated}
    after_work = replace(after_work, others={**then.others, **treated})
    levels = {
        FIRST: np.nansum(published),
        _ASSUMED: np.nansum(unassumed.counts),
        "Trend and usual weather": gone
        + total(model, aged(rows.times - (rows.times.min() - old.times.min())), stayed),
        "Ageing": gone + total(model, aged(rows.times), stayed),
        "Work done": gone + total(model, after_work, stayed),
        "Changed inventory": total(model, rows),
        "New records": total(new.model, rows),
    }
    if np.isclose(levels[FIRST], levels[_ASSUMED], rtol=1e-3):
        del levels[_ASSUMED]
    steps = np.diff([0, *levels.values()])
    return pd.DataFrame({"cause": [*levels, LAST], "failures": [*steps, steps.sum()]})


def retrained(table: pd.DataFrame, expected: float) -> pd.DataFrame:
    """Add a last step, to the total of a model that was trained again."""
    steps = {"cause": ["Training again", LAST]}
    steps["failures"] = [expected - table["failures"].iloc[-1], expected]  # type: ignore[list-item]
    return pd.concat([table.iloc[:-1], pd.DataFrame(steps)], ignore_index=True)
