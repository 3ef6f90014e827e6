"""A forecast: the coming periods' failures, for each feeder, for any area and for the system."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, did_you_mean, setting
from feeder_rbf._formatting import chance, counted, exact, exact_percent, figure, whole
from feeder_rbf._results import Note, Result, as_notes
from feeder_rbf.forecasting.causes import cause_shares
from feeder_rbf.forecasting.outlook import Outlook, look_ahead, outlook_needs
from feeder_rbf.forecasting.prediction import prediction_notes
from feeder_rbf.forecasting.totals import DrawnTotals, Totals, with_ends
from feeder_rbf.forecasting.work.given_work import trimming_in, under_jobs
from feeder_rbf.forecasting.work.jobs import Jobs, read_jobs
from feeder_rbf.forecasting.work.trimming import Trimming, roles_for_work
from feeder_rbf.model.distribution import Distribution, stacked
from feeder_rbf.model.intervals import compound
from feeder_rbf.model.model import FeederModel
from feeder_rbf.model.model_file import Model, as_model
from feeder_rbf.model.shared_effects import FAILURES
from feeder_rbf.model.size_effects import INDICES
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.parsing import Needs, read_panel
from feeder_rbf.panel.roles import Roles
from feeder_rbf.panel.values import Labels, labels_of
from feeder_rbf.settings.base import takes
from feeder_rbf.settings.modelling import CustomerColumns, ForecastSettings
from feeder_rbf.settings.reading import SheetReading
from feeder_rbf.tables import Source, write_table
from feeder_rbf.tables.names import matching

_MOST_SAMPLED = 50_000_000

LabelReader = Callable[[str], Labels | None]
"""Gives a column of the forecast's table that was not read at first, if there is one."""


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

    outlook: Outlook
    distribution: Distribution
    drawn: DrawnTotals
    settings: ForecastSettings
    by_weather: pd.Series
    by_cause: pd.Series
    read_labels: LabelReader | None

    @property
    def by(self) -> str | None:
        return self.settings.by

    @property
    def history(self) -> bool:
        return not self.settings.no_history

    @property
    def thresholds(self) -> Mapping[str, float]:
        return self.settings.threshold

    @property
    def level(self) -> float:
        return self.settings.level

    @property
    def adds_up(self) -> bool:
        """Counts do, and rates do not."""
        return self.outlook.model.roles.exposure is not None

    @cached_property
    def sums(self) -> Totals:
        """Every total of the forecast comes from here."""
        self.require_counts()
        row_ends = self.table[["lower", "upper"]].to_numpy(float, na_value=np.nan)
        return Totals(self.distribution, self.drawn, row_ends)

    @cached_property
    def totals(self) -> pd.DataFrame:
        """Empty for a model of rates."""
        if not self.adds_up:
            return pd.DataFrame()
        timeline = self.outlook.timeline
        totals = self.sums.of_system(timeline.period_numbers, self.thresholds)
        totals.insert(0, self.time, self.outlook.coming.spell(timeline.periods))
        return totals

    @cached_property
    def system(self) -> SystemForecast | None:
        if not self.adds_up:
            return None
        total = self.sums.of_system(np.zeros(len(self.table), int), self.thresholds)
        figures = total.iloc[0].to_dict()
        figures |= {name: float(self.table[name].sum()) for name in self.distribution.sizes}
        expected, lower, upper = (figures[name] for name in with_ends(FAILURES))
        return SystemForecast(
            expected, int(lower), int(upper), figures, self.by_weather, self.by_cause
        )

    @cached_property
    def asked_totals(self) -> pd.DataFrame:
        """The totals that the options ask for."""
        self.require_counts()
        return self.totals if self.by is None else self.totals_by(self.by)

    def totals_by(self, column: str) -> pd.DataFrame:
        """Return the columns of `totals` for each label of a column, such as a district.

        SAIFI and SAIDI are over the label's own customers. Feeders with no label come first.
        """
        self.require_counts()
        name, labels = self._labels(column)
        timeline = self.outlook.timeline
        periods = timeline.periods
        cells = labels.codes * len(periods) + timeline.period_numbers
        present, groups = np.unique(cells, return_inverse=True)
        codes, places = np.divmod(present, len(periods))
        totals = self.sums.of_areas(groups)
        totals.insert(0, self.time, self.outlook.coming.spell(periods[places]))
        name = f"{name}_label" if name in totals else name
        totals.insert(0, name, Labels(codes, labels.names).texts)
        return totals

    def sample(self, n: int, seed: int = 0) -> pd.DataFrame:
        """Draw `n` joint outcomes of all the table's rows.

        The columns are `draw`, the id, the time, `failures`, and `customer_interruptions` and
        `customer_minutes` where the table allows. A row with no exposure has no failures.
        """
        self.require_counts()
        n_rows = len(self.table)
        most = max(_MOST_SAMPLED // n_rows, 1)
        if not (isinstance(n, int | np.integer) and 1 <= n <= most):
            raise InputError(f"Ask for 1 to {most:,} draws of these {n_rows:,} rows, not {n!r}.")
        draws = stacked(self.distribution.sums(np.arange(n_rows), n, seed))
        names = self.table.iloc[:, : self.table.columns.get_loc("rate")]
        sample = names.iloc[np.tile(np.arange(n_rows), n)].reset_index(drop=True)
        sample = sample.rename(columns={name: f"{name}_label" for name in ("draw", *draws)})
        sample.insert(0, "draw", np.arange(n).repeat(n_rows))
        return sample.assign(**{name: values.T.ravel() for name, values in draws.items()})

    def summary(self) -> list[str]:
        if (system := self.system) is None:
            return []
        coming, figures = self.outlook.coming, system.figures
        span = coming.span(coming.periods)
        lines = [
            f"Expect {system.expected:,.1f} failures in {span}, with a {exact_percent(self.level)}"
            f" interval of {whole(system.lower)} to {whole(system.upper)}."
        ]
        if len(totals := system.by_weather):
            lines.append(
                f"The mildest past weather ({totals.idxmin()}) would bring {whole(totals.min())},"
                f" and the worst ({totals.idxmax()}) {whole(totals.max())}."
            )
        if len(causes := system.by_cause.sort_values(ascending=False)):
            parts = (f"{cause} {failures:,.1f}" for cause, failures in causes.items())
            lines.append(f"By cause: {', '.join(parts)}.")
        if (customers := self.distribution.customers) is not None:
            sizes = (f"{whole(figures[name])} {name.replace('_', ' ')}" for name in customers.sizes)
            harm = " and ".join(sizes)
            if customers.divisor:
                names = [INDICES[measure] for measure in customers.sizes]
                indices = (f"a {name.upper()} of {_ranged(figures, name)}" for name in names)
                harm += f", {' and '.join(indices)} over {whole(customers.divisor)} customers"
            lines.append(f"These failures would cause {harm}.")
        for name, limit in self.thresholds.items():
            event = f"a {name.upper()} over {exact(limit)}"
            if name == FAILURES:
                event = f"over {counted(limit, 'failure')}"
            lines.append(f"The chance of {event} in {span} is {chance(figures[f'{name}_chance'])}.")
        return lines

    def is_of(self, roles: Roles, columns: CustomerColumns, *, history: bool = True) -> bool:
        """Tell whether another step, given no work, would forecast the same of the same table."""
        return (
            self.outlook.changes is None
            and (self.outlook.coming.roles, self.history) == (roles, history)
            and CustomerColumns.among(self.settings).given == CustomerColumns.among(columns).given
        )

    def require_counts(self) -> None:
        if not self.adds_up:
            raise InputError(f"Rates do not add up. Train the model with {setting('exposure')}.")

    @property
    def time(self) -> str:
        return self.outlook.model.roles.time or "year"

    def _labels(self, column: str) -> tuple[str, Labels]:
        coming = self.outlook.coming
        known = {**coming.features, **coming.groups, str(coming.roles.id): coming.feeders}
        if names := matching(column, known):
            values = known[names[0]]
            return names[0], values if isinstance(values, Labels) else labels_of(values)
        if column == self.by and isinstance(labels := coming.others.get(column), Labels):
            return column, labels
        if self.read_labels is None or (labels := self.read_labels(column)) is None:
            raise InputError(f"{coming.source} has no column {column!r} to give totals by.")
        return column, self.outlook.labels(labels)


def figures_in_words(row: Mapping[str, float]) -> str:
    """Spell a row of totals."""
    indices = [name for name in INDICES.values() if pd.notna(row.get(name))]
    chances = [name for name in row if name.endswith("_chance")]
    said = [f"{row['expected_failures']:,.1f} failures ({row['lower']} to {row['upper']})"]
    said += [f"{name.upper()} {_ranged(row, name)}" for name in indices]
    said += [f"{name.replace('_', ' ')} {chance(row[name])}" for name in chances]
    return ", ".join(said)


def _ranged(figures: Mapping[str, float], name: str) -> str:
    mean, lower, upper = (figure(figures[column]) for column in with_ends(name))
    return f"{mean} ({lower} to {upper})"


@takes(ForecastSettings)
def forecast(model: Model, table: Source, **options: Any) -> Forecast:
    """Forecast the table's last rows that have no failures yet, or else the year that follows it.

    The result has `table`, the system's `totals` for each period, `totals_by(column)`,
    `sample(n, seed)`, `notes` and `summary()`.

    Parameters
    ----------
    model, table : A model or its file, and a file or a DataFrame.
    """
    settings = ForecastSettings.of(options).sparing(model, table)
    model = as_model(model)
    request = forecast_request(model, settings)
    panel, read_labels = read_for_forecast(model, table, request.needs, settings)
    result = forecast_panel(model, panel, request, read_labels)
    # Made first, so that a wrong column leaves nothing written.
    totals = result.asked_totals if settings.totals_out else None
    for path, written in ((settings.out, result.table), (settings.totals_out, totals)):
        if path is not None:
            write_table(written, path)
    return result


@dataclass(frozen=True)
class ForecastRequest:
    settings: ForecastSettings
    needs: Needs
    jobs: Jobs | None  # to take as done
    trimming: Trimming | None  # what they say of trims


def forecast_request(model: FeederModel, settings: ForecastSettings) -> ForecastRequest:
    """Read any given work, which may change what is needed of the table."""
    roles, jobs, trimming = model.roles.stated(settings.ageing, settings.weather), None, None
    if settings.work is not None:
        jobs = read_jobs(settings.work, roles, settings, model.calendar)
        roles, trimming = roles_for_work(model, trimming_in(jobs, settings.trim), settings)
    needs = outlook_needs(roles, settings)
    if settings.by and not matching(settings.by, [*roles.features, *roles.groups, *needs.amounts]):
        needs = replace(needs, labels=[settings.by])
    return ForecastRequest(settings, needs, jobs, trimming)


def read_for_forecast(
    model: FeederModel, table: Source, needs: Needs, reading: SheetReading
) -> tuple[Panel, LabelReader]:
    """Read a table. Its other columns are not kept, but read again if totals are asked by one."""
    source = table.copy(deep=False) if isinstance(table, pd.DataFrame) else table
    read = partial(
        read_panel, source, calendar=model.calendar, known=model.known_names, reading=reading
    )
    panel = read(needs)
    return panel, partial(_labels_again, read, needs, panel.feeders)


def _labels_again(
    read: Callable[[Needs], Panel], needs: Needs, feeders: Labels, column: str
) -> Labels | None:
    panel = read(replace(needs, labels=[column]))
    if not np.array_equal(panel.feeders.keys, feeders.keys):
        raise InputError(f"{panel.source} has changed since the forecast. Make that again.")
    labels = panel.others.get(column)
    return labels if isinstance(labels, Labels) else None


def forecast_panel(
    model: FeederModel, panel: Panel, request: ForecastRequest, read_labels: LabelReader
) -> Forecast:
    settings = request.settings
    outlook = look_ahead(model, panel, settings.year)
    if request.jobs is not None:
        outlook = under_jobs(outlook, model, panel, request.jobs, request.trimming, settings)
    result = forecast_from(outlook, settings, read_labels)
    if settings.by is not None:
        # A wrong column stops the work here, and not once files are being written.
        result.totals_by(settings.by)
    return result


def forecast_from(
    outlook: Outlook, settings: ForecastSettings, read_labels: LabelReader | None = None
) -> Forecast:
    """Work out each row's figures. Totals are drawn when they are first asked for."""
    model, history = outlook.model, not settings.no_history
    distribution = outlook.distribution(history=history)
    _check_thresholds(settings.threshold, distribution)
    rates, average = distribution.scenario_rates, distribution.expectation
    expectation, outside = average, outlook.outside()
    if len(rates) > 1:
        relative = rates / np.where(average.feature_rates > 0, average.feature_rates, 1)
        dispersion = compound(average.dispersion, relative.var(axis=0, ddof=1))
        expectation = replace(average, dispersion=dispersion)
    table = model.tabulate(
        outlook.coming, expectation, outside, settings.level, ranked_by_period=True
    )
    table = table.reset_index(drop=True)
    by_weather = _add_weather(table, outlook, rates * average.factors * average.exposure)
    by_cause = pd.Series(dtype=float)
    notes = [*outlook.notes, *prediction_notes(model, distribution.rows, outside, history=history)]
    if model.roles.exposure is not None:
        notes += _count_notes(distribution)
        _add_sizes(table, distribution)
        by_cause = _add_causes(table, outlook, average.counts)
    return Forecast(
        table=table,
        notes=as_notes(notes),
        outlook=outlook,
        distribution=distribution,
        drawn=DrawnTotals(settings.level, settings.threshold),
        settings=settings,
        by_weather=by_weather,
        by_cause=by_cause,
        read_labels=read_labels,
    )


def _check_thresholds(thresholds: Mapping[str, float], distribution: Distribution) -> None:
    served = f"the customers served (see {setting('customers')})"
    needs = {
        FAILURES: f"a model trained with {setting('exposure')}",
        "saifi": served,
        "saidi": f"{served} and past customer minutes (see {setting('minutes')})",
    }
    known = [] if distribution.model.roles.exposure is None else [FAILURES]
    if (customers := distribution.customers) is not None and customers.divisor:
        known += [INDICES[measure] for measure in customers.sizes]
    for name in thresholds:
        if name not in needs:
            choices = f"{did_you_mean(name, needs)} Give failures, saifi or saidi."
            raise InputError(f"{setting('threshold')} names {name!r}.{choices}")
        if name not in known:
            raise InputError(f"{setting('threshold')} on {name} needs {needs[name]}.")


def _count_notes(distribution: Distribution) -> list[Note]:
    history, customers = distribution.model.history, distribution.customers
    notes = [*customers.notes] if customers else []
    if history is None or len(np.unique(history.records.periods)) < 2:
        notes.append(
            Note.warning(
                "short_history",
                "The model has under two periods of history, so it cannot tell how much they"
                " differ, and the total's interval may be too narrow.",
            )
        )
    return notes


def _add_weather(table: pd.DataFrame, outlook: Outlook, counts: np.ndarray) -> pd.Series:
    """Add each row's failures in the mildest and the worst weather, and return each year's sum."""
    totals, years = np.nansum(counts, axis=1), outlook.weather.names
    if len(counts) > 1:
        table["mildest_failures"] = counts[totals.argmin()]
        table["worst_failures"] = counts[totals.argmax()]
    return pd.Series(totals, years) if len(years) > 1 else pd.Series(dtype=float)


def _add_sizes(table: pd.DataFrame, distribution: Distribution) -> None:
    """Add each row's customer measures and indices to the table."""
    for name, sizes in distribution.sizes.items():
        table[name] = table["expected_failures"] * sizes
        if distribution.customers and (served := distribution.customers.served) is not None:
            served = np.where(served > 0, served, np.nan)
            table[INDICES[name]] = table[name] / served[distribution.feeders]


def _add_causes(table: pd.DataFrame, outlook: Outlook, counts: np.ndarray) -> pd.Series:
    """Add each row's failures of each cause group to the table, and return their sums."""
    sums, feeders = {}, outlook.timeline.coming_feeders
    for cause, shares in cause_shares(outlook.timeline).items():
        by_row = shares.to_numpy()[feeders]
        by_row = outlook.changes.causes.get(cause, by_row) if outlook.changes else by_row
        table[f"expected_{cause}_failures"] = own = counts * np.asarray(by_row)
        sums[cause] = np.nansum(own)
    return pd.Series(sums, dtype=float)
