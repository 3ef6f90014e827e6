"""`forecast`: the coming periods' failures, for each feeder and for the system."""

import os
from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np
import pandas as pd

from feeder_rbf._results import Result, as_notes, warning
from feeder_rbf.forecasting.causes import cause_shares
from feeder_rbf.forecasting.customers import INDICES, Customers, customers_of
from feeder_rbf.forecasting.intervals import DEFAULT_LEVEL, check_level, compound, count_interval
from feeder_rbf.forecasting.model import Expectation, Model, as_model
from feeder_rbf.forecasting.outlook import Outlook, look_ahead, read_for_outlook
from feeder_rbf.forecasting.prediction import prediction_notes
from feeder_rbf.forecasting.totals import (
    periods_on_record,
    relative_variance,
    total_dispersions,
)
from feeder_rbf.panel.roles import INTERRUPTIONS, MINUTES, SERVED, Names
from feeder_rbf.tables import ReadingOptions, Source, refuse_overwriting, write_table


@dataclass(frozen=True)
class SystemForecast:
    """All feeders over all the coming periods."""

    expected: float
    lower: float
    upper: float
    by_weather: pd.Series  # expected failures in each past year's weather; empty if there is one
    dispersions: np.ndarray  # of each period's total, which is negative binomial
    customers: Customers | None
    by_cause: pd.Series  # expected failures of each cause group; empty if the table has none
    customer_interruptions: float | None = None
    customer_minutes: float | None = None
    saifi: float | None = None
    saidi: float | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Result):
    """`table` has a row for each feeder and coming period, and `totals` one for each period."""

    totals: pd.DataFrame  # empty for a rate model, whose rates do not add up
    system: SystemForecast | None
    outlook: Outlook
    level: float
    history: bool

    def summary(self) -> list[str]:
        if (system := self.system) is None:
            return []
        coming, level = self.outlook.coming, f"{100 * self.level:g}% interval"
        lines = [
            f"Expect {system.expected:,.1f} failures in {coming.span(coming.periods)}, with a"
            f" {level} of {system.lower:,.0f} to {system.upper:,.0f}."
        ]
        if len(totals := system.by_weather):
            lines.append(
                f"The mildest past weather ({totals.idxmin()}) would bring {totals.min():,.0f},"
                f" and the worst ({totals.idxmax()}) {totals.max():,.0f}."
            )
        if len(causes := system.by_cause.sort_values(ascending=False)):
            lines.append(f"By cause: {', '.join(f'{it} {n:,.1f}' for it, n in causes.items())}.")
        if (customers := system.customers) is not None:
            sizes = [f"{getattr(system, it):,.0f} {it.replace('_', ' ')}" for it in customers.sizes]
            indices = [
                f"a {it.upper()} of {getattr(system, it):.3g}" for it in customers.index_weights
            ]
            over = indices and f", {' and '.join(indices)} over {customers.divisor:,.0f} customers"
            lines.append(f"These failures would cause {' and '.join(sizes)}{over or ''}.")
        return lines


def forecast(
    model: Model,
    table: Source,
    *,
    year: int | None = None,
    ageing: Names = None,
    weather: Names = None,
    customers: str | None = None,
    interruptions: str | None = None,
    minutes: str | None = None,
    no_history: bool = False,
    level: float = DEFAULT_LEVEL,
    out: str | os.PathLike[str] | None = None,
    sheet: str | None = None,
    **reading: Unpack[ReadingOptions],
) -> Forecast:
    """Forecast the table's last rows that have no failures yet, or else the year that follows it.

    Parameters
    ----------
    model, table : A model or its file, and a file or a DataFrame.
    year : Forecast this year's periods instead.
    ageing, weather : Features that grow with time, and those that are weather. By default, the
        model's own.
    customers, interruptions, minutes : The columns of customers served, customer interruptions
        and customer minutes. By default, those that `prepare` writes.
    no_history : Use the features alone, and not each feeder's own record.
    level : The chance that an interval holds the outcome.
    out : Where to write the result's table.
    sheet, **reading : As for `read_table`.

    Returns
    -------
    A result with `table`, the system's `totals` for each period, `notes` and `summary()`.
    """
    check_level(level)
    refuse_overwriting([out], [model, table])
    model = as_model(model)
    roles = model.roles.stated(ageing, weather)
    amounts = {SERVED: customers, INTERRUPTIONS: interruptions, MINUTES: minutes}
    panel = read_for_outlook(model, roles, table, sheet, reading, amounts)
    result = forecast_from(look_ahead(model, panel, year), history=not no_history, level=level)
    if out is not None:
        write_table(result.table, out)
    return result


def forecast_from(
    outlook: Outlook, *, history: bool = True, level: float = DEFAULT_LEVEL
) -> Forecast:
    model, coming, rates = outlook.model, outlook.coming, outlook.rates()
    average = model.expect(coming, rates.mean(axis=0), history=history)
    counts = rates * average.blend.factors * average.exposure
    dispersions = compound(average.blend.dispersions, relative_variance(rates))
    expectation = replace(average, blend=average.blend._replace(dispersions=dispersions))
    outside = outlook.outside()
    table = model.tabulate(coming, expectation, outside, level, ranked_by_period=True)
    table = table.reset_index(drop=True)
    by_weather = pd.Series(dtype=float)
    if len(counts) > 1:
        by_weather = pd.Series(np.nansum(counts, axis=1), index=outlook.weather.names)
        table["mildest_failures"] = counts[by_weather.argmin()]
        table["worst_failures"] = counts[by_weather.argmax()]
    shown = outlook.in_usual_weather()
    notes = [*outlook.notes, *prediction_notes(model, shown, outside, history=history)]
    if model.roles.exposure is None:
        return Forecast(table, as_notes(notes), pd.DataFrame(), None, outlook, level, history)

    feeders, harm = outlook.timeline.coming_feeders, {}
    if (customers := customers_of(outlook.timeline)) is not None:
        harm = _add_customers(table, customers, feeders)
        notes += customers.notes
    by_cause = {}
    for cause, shares in cause_shares(outlook.timeline).items():
        table[f"expected_{cause}_failures"] = own = average.counts * shares.to_numpy()[feeders]
        by_cause[cause] = np.nansum(own)
    if periods_on_record(model) < 2:
        notes.append(
            warning(
                "The model has under two periods of history, so the total's interval cannot allow"
                " for bad ones that its features miss, and is too narrow."
            )
        )
    periods, places = np.unique(coming.periods, return_inverse=True)
    totals = _totals(outlook, average, counts, places, level)
    totals.insert(0, model.roles.time or "year", coming.spell(periods))
    [(expected, lower, upper, _)] = _totals(outlook, average, counts, 0 * places, level).itertuples(
        index=False
    )
    spread, causes = totals.pop("dispersion").to_numpy(), pd.Series(by_cause, dtype=float)
    system = SystemForecast(expected, lower, upper, by_weather, spread, customers, causes, **harm)
    return Forecast(table, as_notes(notes), totals, system, outlook, level, history)


def _add_customers(
    table: pd.DataFrame, customers: Customers, feeders: np.ndarray
) -> dict[str, float]:
    """Add each row's customer measures and indices to the table, and return the system's."""
    counts = table["expected_failures"].to_numpy()
    for name, sizes in customers.sizes.items():
        table[name] = counts * sizes[feeders]
        if (served := customers.served) is not None:
            table[INDICES[name]] = table[name] / np.where(served > 0, served, np.nan)[feeders]
    weights = customers.sizes | customers.index_weights
    return {name: float(np.nansum(counts * it[feeders])) for name, it in weights.items()}


def _totals(
    outlook: Outlook, average: Expectation, counts: np.ndarray, places: np.ndarray, level: float
) -> pd.DataFrame:
    """Add the coming rows up to the totals that `places` numbers."""
    expected = np.bincount(places, np.nan_to_num(average.counts))
    dispersions = total_dispersions(outlook.model, outlook.coming, average, places, counts, level)
    lower, upper = np.array(count_interval(expected, dispersions, level), np.int64)
    return pd.DataFrame(
        {"expected_failures": expected, "lower": lower, "upper": upper, "dispersion": dispersions}
    )
