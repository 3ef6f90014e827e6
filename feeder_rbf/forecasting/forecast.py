"""A coming year's failures, for each feeder and for the system, over the past years' weather."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.stats import norm, t

from feeder_rbf.forecasting.customers import Customers
from feeder_rbf.forecasting.intervals import DEFAULT_LEVEL, check_level, compound, count_interval
from feeder_rbf.forecasting.model import Expectation, FeederModel
from feeder_rbf.forecasting.notes import (
    exposure_notes,
    extrapolation_notes,
    history_notes,
)
from feeder_rbf.forecasting.outlook import Outlook, scenario_rates


@dataclass(frozen=True)
class SystemForecast:
    expected: float
    lower: float
    upper: float
    by_weather: pd.Series  # expected failures in each past year's weather; empty if there is one
    customer_interruptions: float | None
    saifi: float | None


@dataclass(frozen=True)
class Forecast:
    outlook: Outlook
    level: float
    feeders: pd.DataFrame  # what `feeder-rbf forecast` writes
    system: SystemForecast | None  # None for a rate model, whose rates do not add up
    notes: list[str]

    def summary(self) -> list[str]:
        """State the system's outlook in sentences."""
        if (system := self.system) is None:
            return []
        lines = [
            f"Expect {system.expected:,.1f} failures in {self.outlook.year}, with a"
            f" {100 * self.level:g}% interval of {system.lower:,.0f} to {system.upper:,.0f}."
        ]
        if len(totals := system.by_weather):
            lines.append(
                f"The mildest past weather ({totals.idxmin()}) would bring {totals.min():,.0f},"
                f" and the worst ({totals.idxmax()}) {totals.max():,.0f}."
            )
        if system.customer_interruptions is not None:
            saifi = "" if system.saifi is None else f", a SAIFI of {system.saifi:.3g}"
            lines.append(
                f"These failures would cause {system.customer_interruptions:,.0f} customer"
                f" interruptions{saifi}."
            )
        return lines


def make_forecast(
    outlook: Outlook,
    customers: Customers | None = None,
    *,
    history: bool = True,
    level: float = DEFAULT_LEVEL,
) -> Forecast:
    check_level(level)
    model, table = outlook.model, outlook.table
    rates = scenario_rates(model, outlook.inputs())
    average = model.expect(table, rates.mean(axis=0), history=history)
    counts = rates * average.blend.factors * average.exposure
    dispersions = compound(average.blend.dispersions, _relative_variance(rates))
    expectation = replace(average, blend=average.blend._replace(dispersions=dispersions))
    outside = outlook.outside()
    feeders = model.tabulate(table, expectation, outside, level)

    by_weather = pd.Series(dtype=float)
    if len(counts) > 1:
        by_weather = pd.Series(np.nansum(counts, axis=1), index=outlook.weather.years)
        feeders["mildest_failures"] = counts[by_weather.argmin()]
        feeders["worst_failures"] = counts[by_weather.argmax()]
    notes = [
        *outlook.notes(),
        *extrapolation_notes(model, outside),
        *exposure_notes(model, table),
        *(history_notes(model, table) if history else []),
    ]
    if model.columns.exposure is None:
        return Forecast(outlook, level, feeders, None, notes)

    interruptions = saifi = None
    if customers is not None:
        feeders = feeders.assign(**_customer_columns(customers, average.counts))
        interruptions = float(feeders["customer_interruptions"].sum())
        saifi = customers.saifi(average.counts)
        notes += customers.notes
    if _periods_on_record(model) < 2:
        notes.append(
            "The model has under two years of history, so the total's interval cannot allow for"
            " bad years that its features miss, and is too narrow."
        )
    total = _total(model, average, by_weather.to_numpy(), level)
    system = SystemForecast(*total, by_weather, interruptions, saifi)
    return Forecast(outlook, level, feeders, system, notes)


def _customer_columns(customers: Customers, failures: np.ndarray) -> dict[str, np.ndarray]:
    interruptions = failures * customers.outage_sizes
    if customers.served is None:
        return {"customer_interruptions": interruptions}
    served = np.where(customers.served > 0, customers.served, np.nan)
    return {"customer_interruptions": interruptions, "saifi": interruptions / served}


def _total(
    model: FeederModel, feeders: Expectation, by_weather: np.ndarray, level: float
) -> tuple[float, float, float]:
    """Return the expected total and its interval.

    Feeders' own luck mostly cancels in the sum. What hits them all at once does not: the weather
    in the features, the years that the features miss, and the error in the model's overall level.
    """
    counts = np.nan_to_num(feeders.counts)
    if (total := float(counts.sum())) == 0:
        return 0.0, 0.0, 0.0
    separate = feeders.blend.dispersions @ (counts / total) ** 2
    shared = 1 / max(model.training.target_total, 1)
    if len(by_weather):
        shared += _widened(float(_relative_variance(by_weather)), len(by_weather), level)
    if model.history is not None:
        shared += _widened(model.history.system_variance, _periods_on_record(model), level)
    lower, upper = count_interval(np.array(total), separate + shared, level)
    return total, float(lower), float(upper)


def _periods_on_record(model: FeederModel) -> int:
    return 0 if model.history is None else len(np.unique(model.history.records.periods))


def _widened(variance: float, n_years: int, level: float) -> float:
    """Allow, as Student's prediction interval does, for a variance seen in only a few years."""
    if n_years < 2:
        return 0.0
    upper = (1 + max(level, 0.5)) / 2
    return variance * (1 + 1 / n_years) * (t.ppf(upper, n_years - 1) / norm.ppf(upper)) ** 2


def _relative_variance(scenarios: np.ndarray) -> np.ndarray:
    if len(scenarios) < 2:
        return np.zeros(scenarios.shape[1:])
    mean = scenarios.mean(axis=0)
    return (scenarios / np.where(mean > 0, mean, 1)).var(axis=0, ddof=1)
