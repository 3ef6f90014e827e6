"""A forecast: the coming periods' failures, for each feeder, for any area and for the system."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, did_you_mean, setting
from feeder_rbf._formatting import chance
from feeder_rbf._results import Result, as_notes, warning
from feeder_rbf.forecasting.causes import cause_shares
from feeder_rbf.forecasting.outlook import Outlook
from feeder_rbf.forecasting.prediction import prediction_notes
from feeder_rbf.model.distribution import Distribution, summarise
from feeder_rbf.model.intervals import DEFAULT_LEVEL, compound
from feeder_rbf.model.shared_effects import FAILURES
from feeder_rbf.model.size_effects import INDICES
from feeder_rbf.panel.values import Labels, labels_in
from feeder_rbf.tables import Table
from feeder_rbf.tables.names import matching

_MOST_SAMPLED = 50_000_000


@dataclass(frozen=True)
class SystemForecast:
    """All feeders over all the coming periods."""

    expected: float
    lower: float
    upper: float
    figures: Mapping[str, float]  # as in a row of `totals`, and each measure of outages' size
    by_weather: pd.Series  # expected failures in each past year's weather; empty if there is one
    by_cause: pd.Series  # expected failures of each cause group; empty if the table has none


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Result):
    """`table` has a row for each feeder and coming period, and `totals` one for each period."""

    totals: pd.DataFrame  # empty for a rate model, whose rates do not add up
    system: SystemForecast | None
    outlook: Outlook
    distribution: Distribution
    level: float
    history: bool
    thresholds: Mapping[str, float]
    read_labels: Callable[[str], Labels] | None = field(default=None, kw_only=True)
    by: str | None = field(default=None, kw_only=True)

    @cached_property
    def asked_totals(self) -> pd.DataFrame:
        """The totals that the options ask for."""
        self._require_counts()
        return self.totals if self.by is None else self.totals_by(self.by)

    def totals_by(self, column: str) -> pd.DataFrame:
        """Return the columns of `totals` for each label of a column, such as a district.

        SAIFI and SAIDI are over the label's own customers. Feeders with no label come first.
        """
        self._require_counts()
        name, labels = self._labels(column)
        coming = self.outlook.coming
        first, width = coming.periods.min(), np.ptp(coming.periods) + 1
        keys, codes = np.unique(labels.codes * width + coming.periods - first, return_inverse=True)
        totals = summarise(self.distribution, codes, self.level, self.thresholds)
        totals.insert(0, self.totals.columns[0], coming.spell(keys % width + first))
        name = f"{name}_label" if name in totals else name
        totals.insert(0, name, Labels(keys // width, labels.names).texts)
        return totals

    def sample(self, n: int, seed: int = 0) -> pd.DataFrame:
        """Draw `n` joint outcomes of all the table's rows.

        The columns are `draw`, the id, the time, `failures`, and `customer_interruptions` and
        `customer_minutes` where the table allows. A row with no exposure has no failures.
        """
        self._require_counts()
        n_rows = len(self.table)
        most = max(_MOST_SAMPLED // n_rows, 1)
        if not (isinstance(n, int | np.integer) and 1 <= n <= most):
            raise InputError(f"Ask for 1 to {most:,} draws of these {n_rows:,} rows, not {n!r}.")
        parts = list(self.distribution.sums(np.arange(n_rows), n, seed))
        names = self.table.iloc[:, : self.table.columns.get_loc("rate")]
        drawn = names.iloc[np.tile(np.arange(n_rows), n)].reset_index(drop=True)
        drawn = drawn.rename(columns={it: f"{it}_label" for it in ("draw", *parts[0])})
        drawn.insert(0, "draw", np.arange(n).repeat(n_rows))
        return drawn.assign(
            **{it: np.vstack([one[it] for one in parts]).T.ravel() for it in parts[0]}
        )

    def summary(self) -> list[str]:
        if (system := self.system) is None:
            return []
        coming, level = self.outlook.coming, f"{100 * self.level:g}% interval"
        span, figures = coming.span(coming.periods), system.figures
        lines = [
            f"Expect {system.expected:,.1f} failures in {span}, with a"
            f" {level} of {system.lower:,.0f} to {system.upper:,.0f}."
        ]
        if len(totals := system.by_weather):
            lines.append(
                f"The mildest past weather ({totals.idxmin()}) would bring {totals.min():,.0f},"
                f" and the worst ({totals.idxmax()}) {totals.max():,.0f}."
            )
        if len(causes := system.by_cause.sort_values(ascending=False)):
            lines.append(f"By cause: {', '.join(f'{it} {n:,.1f}' for it, n in causes.items())}.")
        if (customers := self.distribution.customers) is not None:
            sizes = [f"{figures[it]:,.0f} {it.replace('_', ' ')}" for it in customers.sizes]
            indices = [
                f"a {it.upper()} of {_ranged(figures, it)}"
                for it in INDICES.values()
                if it in figures
            ]
            over = indices and f", {' and '.join(indices)} over {customers.divisor:,.0f} customers"
            lines.append(f"These failures would cause {' and '.join(sizes)}{over or ''}.")
        for name, limit in self.thresholds.items():
            what = (
                f"over {limit:,g} failures"
                if name == FAILURES
                else f"a {name.upper()} over {limit:,g}"
            )
            lines.append(f"The chance of {what} in {span} is {chance(figures[f'{name}_chance'])}.")
        return lines

    def _require_counts(self) -> None:
        if self.system is None:
            raise InputError(f"Rates do not add up. Train the model with {setting('exposure')}.")

    def _labels(self, column: str) -> tuple[str, Labels]:
        coming = self.outlook.coming
        known = {**coming.features, **coming.groups, str(coming.roles.id): coming.feeders}
        if not (names := matching(column, known)):
            assert self.read_labels is not None
            return column, self.outlook.labels(self.read_labels(column))
        own = known[names[0]]
        return names[0], own if isinstance(own, Labels) else labels_in(
            Table(pd.DataFrame({"it": own})), "it"
        )


def figures_in_words(row: Mapping[str, float]) -> str:
    """Spell a row of totals."""
    said = [f"{row['expected_failures']:,.1f} failures ({row['lower']} to {row['upper']})"]
    said += [f"{it.upper()} {_ranged(row, it)}" for it in INDICES.values() if row.get(it, -1) >= 0]
    said += [f"{it.replace('_', ' ')} {chance(row[it])}" for it in row if it.endswith("_chance")]
    return ", ".join(said)


def _ranged(figures: Mapping[str, float], name: str) -> str:
    return "{} ({} to {})".format(*(_digits(figures[name + it]) for it in ("", "_lower", "_upper")))


def _digits(value: float) -> str:
    return (
        f"{value:,.0f}" if value >= 100 else np.format_float_positional(value, 3, False, False, "-")
    )


def forecast_from(
    outlook: Outlook,
    *,
    history: bool = True,
    level: float = DEFAULT_LEVEL,
    thresholds: Mapping[str, float] | None = None,
) -> Forecast:
    model, coming, distribution = (
        outlook.model,
        outlook.coming,
        outlook.distribution(history=history),
    )
    rates, average, outside = (
        distribution.scenario_rates,
        distribution.expectation,
        outlook.outside(),
    )
    counts, dispersion = rates * average.factors * average.exposure, average.dispersion
    if len(rates) > 1:
        relative = rates / np.where(average.feature_rates > 0, average.feature_rates, 1)
        dispersion = compound(dispersion, relative.var(axis=0, ddof=1))
    expectation = replace(average, dispersion=dispersion)
    table = model.tabulate(coming, expectation, outside, level, ranked_by_period=True)
    table, by_weather = table.reset_index(drop=True), pd.Series(np.nansum(counts, axis=1))
    if len(counts) > 1:
        table["mildest_failures"] = counts[by_weather.argmin()]
        table["worst_failures"] = counts[by_weather.argmax()]
    years = outlook.weather.names if len(outlook.weather.names) > 1 else []
    notes = [*outlook.notes, *prediction_notes(model, distribution.rows, outside, history=history)]
    thresholds, totals, system = dict(thresholds or {}), pd.DataFrame(), None
    _check_thresholds(thresholds, distribution)
    if model.roles.exposure is not None:
        notes += _count_notes(distribution)
        sizes = _add_sizes(table, distribution)
        periods, places = np.unique(coming.periods, return_inverse=True)
        totals = whole = summarise(distribution, places, level, thresholds, whole_system=True)
        if len(periods) > 1:
            whole = summarise(distribution, 0 * places, level, thresholds, whole_system=True)
        figures = whole.iloc[0].to_dict() | sizes
        system = SystemForecast(
            expected=figures["expected_failures"],
            lower=int(figures["lower"]),
            upper=int(figures["upper"]),
            figures=figures,
            by_weather=by_weather[: len(years)].set_axis(years),
            by_cause=_add_causes(table, outlook, average.counts),
        )
        totals.insert(0, model.roles.time or "year", coming.spell(periods))
    return Forecast(
        table, as_notes(notes), totals, system, outlook, distribution, level, history, thresholds
    )


def _check_thresholds(thresholds: Mapping[str, float], distribution: Distribution) -> None:
    customers, needs = (
        distribution.customers,
        {FAILURES: f"a model trained with {setting('exposure')}"},
    )
    needs["saifi"] = f"the customers served (see {setting('customers')})"
    needs["saidi"] = f"{needs['saifi']} and past customer minutes (see {setting('minutes')})"
    known = [INDICES[it] for it in customers.sizes] if customers and customers.divisor else []
    for name in thresholds:
        if name not in needs:
            choices = f"{did_you_mean(name, needs)} Give failures, saifi or saidi."
            raise InputError(f"{setting('threshold')} names {name!r}.{choices}")
        if name not in (FAILURES, *known) or distribution.model.roles.exposure is None:
            raise InputError(f"{setting('threshold')} on {name} needs {needs[name]}.")


def _count_notes(distribution: Distribution) -> list[str]:
    history, customers = distribution.model.history, distribution.customers
    notes = [*customers.notes] if customers else []
    if history is None or len(np.unique(history.records.periods)) < 2:
        notes.append(
            warning(
                "The model has under two periods of history, so it cannot tell how much they"
                " differ, and the total's interval may be too narrow."
            )
        )
    return notes


def _add_sizes(table: pd.DataFrame, distribution: Distribution) -> dict[str, float]:
    """Add each row's customer measures and indices to the table, and return the measures' sums."""
    for name, sizes in distribution.sizes.items():
        table[name] = table["expected_failures"] * sizes
        if distribution.customers and (served := distribution.customers.served) is not None:
            served = np.where(served > 0, served, np.nan)
            table[INDICES[name]] = table[name] / served[distribution.feeders]
    return {name: float(table[name].sum()) for name in distribution.sizes}


def _add_causes(table: pd.DataFrame, outlook: Outlook, counts: np.ndarray) -> pd.Series:
    """Add each row's failures of each cause group to the table, and return their sums."""
    sums, feeders = {}, outlook.timeline.coming_feeders
    for cause, shares in cause_shares(outlook.timeline).items():
        by_row = shares.to_numpy()[feeders]
        by_row = outlook.changes.causes.get(cause, by_row) if outlook.changes else by_row
        table[f"expected_{cause}_failures"] = own = counts * np.asarray(by_row)
        sums[cause] = np.nansum(own)
    return pd.Series(sums, dtype=float)
