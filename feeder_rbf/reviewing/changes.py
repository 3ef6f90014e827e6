"""How a forecast moves on: why it missed, why the next one differs, and how its year will end."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, did_you_mean, setting
from feeder_rbf.forecasting.forecast import Forecast
from feeder_rbf.forecasting.outlook import Outlook
from feeder_rbf.model.distribution import interval_of, stacked
from feeder_rbf.model.model import FeederModel
from feeder_rbf.model.size_effects import INDICES
from feeder_rbf.panel.panel import Panel
from feeder_rbf.reviewing.matched import N_DRAWS, MatchedRows, part_of
from feeder_rbf.reviewing.records import coverage, feeder_figures, places, pooled
from feeder_rbf.tables.names import are_among

FIRST, LAST = "Last forecast", "New forecast"
_ASSUMED = "Assumptions dropped"


def in_actual_weather(matched: MatchedRows) -> float | None:
    """Return what the forecast would have expected, had it known the weather; None without any."""
    forecast, came = matched.earlier.forecast, matched.came
    names = forecast.outlook.coming.roles.weather if forecast else ()
    if forecast is None or not names or not all(name in came.features for name in names):
        return None
    weather = {name: came.numbers(name) for name in names}
    if not (known := ~np.isnan([*weather.values()]).all(axis=0)).any():
        return None
    rows = forecast.outlook.coming.take(matched.places).with_features(weather)
    assumed = forecast.distribution.expectation.feature_rates[matched.places]
    ratios = forecast.outlook.model.feature_rates(rows) / np.maximum(assumed, 1e-300)
    return float(matched.expected @ np.where(known, ratios, 1))


def changes_between(earlier: Forecast, new: Outlook) -> pd.DataFrame:
    """Go from one year's forecast to the next's in steps, each with its `cause` and `failures`.

    The steps add up. Each is taken after those above it, so a joint effect goes to the later one.
    """
    old, rows, model = earlier.outlook.coming, new.coming, earlier.outlook.model
    keys, firsts = np.unique(old.feeders.keys, return_index=True)
    at = pd.Index(keys).get_indexer(rows.feeders.keys)
    stayed, then = at >= 0, old.take(firsts[at])
    published = earlier.table["expected_failures"].to_numpy(float)
    unassumed = model.expect(old, earlier.outlook.rates().mean(axis=0), history=earlier.history)
    gone = np.nansum(unassumed.counts[~are_among(old.feeders.keys, rows.feeders.keys)])

    def total(model: FeederModel, panel: Panel, counted: np.ndarray | bool = True) -> float:
        rates = replace(new, coming=panel).rates().mean(axis=0)
        return float(
            np.nansum(model.expect(panel, rates, history=earlier.history).counts * counted)
        )

    def aged(times: np.ndarray) -> Panel:
        paces = old.roles.ageing.items()
        ages = {name: then.numbers(name) + pace * (times - then.times) for name, pace in paces}
        return replace(rows, features={**then.features, **ages}, **inventory)

    inventory: dict = {"exposure": then.exposure, "groups": then.groups, "others": then.others}
    after_work = aged(rows.times).with_features(
        {name: rows.features[name] for name in old.roles.ageing}
    )
    treated = {name: rows.others[name] for name in old.roles.treated}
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
    change = expected - table["failures"].iloc[-1]
    steps = {"cause": ["Training again", LAST], "failures": [change, expected]}
    return pd.concat([table.iloc[:-1], pd.DataFrame(steps)], ignore_index=True)


def check_thresholds(thresholds: Mapping[str, float], allowed: list[str]) -> None:
    for name in thresholds:
        if name not in allowed:
            raise InputError(
                f"{setting('threshold')} names {name!r}.{did_you_mean(name, allowed)} The table"
                f" allows {', '.join(allowed)}. SAIFI and SAIDI need customers and outages' sizes."
            )


def year_end(
    new: Outlook, so_far: Panel, periods: np.ndarray, level: float, thresholds: Mapping[str, float]
) -> pd.DataFrame:
    """Give each `measure` its figure `so_far`, and over the year's `periods`, with `lower`, `upper`
    and the `chance` of passing any `threshold`. It covers the feeders on record in the year."""
    figures = feeder_figures(so_far, np.zeros(len(so_far), int))
    actual, coming = pooled(figures, "span").iloc[0], new.coming
    # What the records lack of a past period is drawn as the same season of the coming year.
    year_before = coming.periods - len(periods) * coming.calendar.step
    on_record = pd.Series(coverage(so_far), places(so_far))
    unrecorded = (
        1
        - on_record.reindex(pd.MultiIndex.from_arrays([coming.feeders.keys, year_before]))
        .fillna(1)
        .to_numpy()
    )
    is_gap = np.isin(year_before, np.setdiff1d(periods, so_far.periods))
    shares = unrecorded + is_gap + np.isin(coming.periods, periods)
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
            ends = interval_of(values, level)
            chance = np.nan if np.isnan(limit) else np.mean(values > limit)
            found.append([name, actual[name], actual[name] + means.sum(), *ends, limit, chance])
    check_thresholds(thresholds, [str(row[0]) for row in found])
    columns = ["measure", "so_far", "expected", "lower", "upper", "threshold", "chance"]
    return pd.DataFrame(found, columns=columns)
