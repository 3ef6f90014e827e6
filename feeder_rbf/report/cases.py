"""No work, the plan and a cut, side by side: the figures that the page and the workbook share."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from feeder_rbf.forecasting.explanation.profiles import feeder_tables
from feeder_rbf.forecasting.explanation.yearly import Yearly
from feeder_rbf.forecasting.forecast import Forecast
from feeder_rbf.planning.plan import Plan
from feeder_rbf.planning.scenarios import budget_name, with_ends
from feeder_rbf.report.words import span, when


@dataclass(frozen=True)
class Cases:
    """`totals` has a row for each case, area and year.

    Its columns are `by` (a column of areas, or "" for the system), `area`, `year` (a place in
    `years`), `assumes` (the case), `cost`, and those of a forecast's totals. With a plan, the
    system's rows have each `NAME_change` from it, and that change's `_lower` and `_upper`.
    """

    names: list[str]
    years: list[str]  # after several comes their whole span, which stands for an average year
    whens: list[str]  # the same, as a sentence says them
    totals: pd.DataFrame
    counted: str  # the table's name for the failures
    level: float
    limits: dict[str, float]
    first_period: int = 0  # of the plan
    feeders: dict[str, pd.DataFrame] = field(default_factory=dict)  # failures, by case
    schedule: pd.DataFrame | None = None  # the plan's, with each feeder's areas

    def is_average(self, year: int) -> bool:
        return 0 < year == len(self.years) - 1


def cases_of(forecast: Forecast, plan: Plan | None) -> Cases | None:
    """Return None for a model of rates, which do not add up."""
    if forecast.system is None:
        return None
    level, limits = forecast.level, dict(forecast.thresholds)
    coming, counted = forecast.outlook.coming, forecast.outlook.model.roles.target
    whole = pd.DataFrame([forecast.system.figures]).assign(by="", area="")
    if plan is None:
        assumes = forecast.outlook.assumes
        areas = [
            it.assign(by=name, area=it.iloc[:, 0].fillna(""))
            for name, it in feeder_tables(forecast)[1].items()
        ]
        totals = pd.concat([whole, *areas], ignore_index=True).assign(year=0, assumes=assumes)
        return Cases([assumes], [span(coming)], [when(coming)], totals, counted, level, limits)
    years = [str(it) for it in plan.scenarios["year"].unique()]
    others = sorted(set(plan.budgets["scenario"]) - {0, 1})
    # The cut that is nearest to the plan, or failing that the nearest rise.
    multiples = [0, 1, *([it for it in others if it < 1][-1:] or others[:1])]
    yearly = {it: Yearly(plan.forecast(it), len(years), level) for it in multiples}
    limits |= yearly[1].forecast.thresholds
    parts = []
    for multiple, own in yearly.items():
        totals = _totals(own, limits).assign(assumes=budget_name(multiple))
        totals["cost"] = _costs(plan, multiple, own.labels, totals)
        parts.append(totals.merge(_changes(plan, multiple), "left", ["by", "year"]))
    if np.isclose(forecast.system.expected, parts[0]["expected_failures"][0], rtol=1e-6):
        # The same figure must not have two intervals, from two sets of draws.
        shared = whole.columns.intersection(parts[0].columns)
        parts[0].loc[0, shared] = whole.loc[0, shared]
    averaged = [f"{years[0]} to {years[-1]}"] * (len(years) > 1)
    return Cases(
        names=[budget_name(it) for it in multiples],
        years=years + averaged,
        whens=[f"in {it}" for it in years] + [f"a year from {it}" for it in averaged],
        totals=pd.concat(parts, ignore_index=True),
        counted=counted,
        level=level,
        limits=limits,
        first_period=int(plan.outlook.coming.periods.min()),
        feeders={budget_name(it): yearly[it].by_feeder() for it in (0, 1)},
        schedule=_with_areas(plan.table, yearly[1].labels),
    )


def _totals(yearly: Yearly, limits: dict[str, float]) -> pd.DataFrame:
    """A limit is the system's, so areas have no chance of passing it."""
    areas = [yearly.totals(it, {}).assign(by=it) for it in yearly.labels]
    return pd.concat([yearly.totals(None, limits).assign(by=""), *areas], ignore_index=True)


def _with_areas(schedule: pd.DataFrame, labels: pd.DataFrame) -> pd.DataFrame:
    return schedule.join(labels[labels.columns.difference(schedule.columns, False)], on="feeder")


def _changes(plan: Plan, multiple: float) -> pd.DataFrame:
    """Give the system's expected change from the plan, in each year and then in an average one."""
    outcome, columns = plan.outcomes[multiple], dict[str, np.ndarray]()
    for name in outcome.by_year.columns.intersection(["failures", "saifi", "saidi"]):
        change = outcome.change(plan.base.plan, name)
        change[-1] /= len(change) - 1
        columns |= zip(with_ends(f"{name}_change"), change.T, strict=True)
    return pd.DataFrame(columns).reset_index(names="year").assign(by="")


def _costs(plan: Plan, multiple: float, labels: pd.DataFrame, totals: pd.DataFrame) -> np.ndarray:
    """Return what is spent in each row of `totals`."""
    spent = pd.DataFrame(plan.outcomes[multiple].usage[:, 0].sum(axis=1))  # feeders by years
    spent[spent.shape[1]] = spent.mean(axis=1)
    sums = {by: spent.groupby(it.to_numpy()).sum() for by, it in labels.assign(**{"": ""}).items()}
    keys = pd.MultiIndex.from_frame(totals[["by", "area", "year"]])
    return pd.concat(sums).stack().reindex(keys).round(2).to_numpy()
