"""`forecast`: the coming periods' failures, for each feeder and for the system."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from feeder_rbf._results import Result, as_notes, warning
from feeder_rbf.model.intervals import DEFAULT_LEVEL, compound, count_interval
from feeder_rbf.model.model import Expectation
from feeder_rbf.outlook.causes import cause_shares
from feeder_rbf.outlook.customers import INDICES, Customers, customers_of
from feeder_rbf.outlook.outlook import Outlook
from feeder_rbf.outlook.prediction import prediction_notes
from feeder_rbf.outlook.totals import (
    periods_on_record,
    relative_variance,
    total_dispersions,
)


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
