"""No work, the plan and a cut, side by side: each area's figures in each year."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from feeder_rbf.forecasting.forecast import Forecast
from feeder_rbf.forecasting.totals import with_ends
from feeder_rbf.model.areas import areas_of
from feeder_rbf.model.size_effects import INDICES
from feeder_rbf.panel.period_names import span, when
from feeder_rbf.planning.plan import Plan
from feeder_rbf.planning.scenarios import budget_name
from feeder_rbf.planning.sentences import cycle_sentences

SYSTEM = ""  # in place of a column of areas, and of an area
# A plan has many sets of totals, so its areas get fewer draws than a forecast's.
_AREA_DRAWS = 2_000


@dataclass(frozen=True)
class Cases:
    """`totals` has a row for each case, area and year.

    Its columns are `by` (a column of areas, or `SYSTEM`), `area`, `year` (a place in `years`),
    `assumes` (the case), `cost`, and those of a forecast's totals. With a plan, the system's rows
    have each `NAME_change` from it, and that change's `_lower` and `_upper`.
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
    assumed: list[str] = field(default_factory=list)  # the remedies whose effect is not measured
    caveat: str = ""  # on the last case: that it cannot keep a required cycle

    def is_average(self, year: int) -> bool:
        return 0 < year == len(self.years) - 1


def only_case(forecast: Forecast) -> Cases:
    """With no plan there is one case, whose one "year" is all of the forecast's periods."""
    outlook, coming = forecast.outlook, forecast.outlook.coming
    totals = _totals(forecast, _labels(forecast), np.zeros(len(coming), int))
    return Cases(
        names=[outlook.assumes],
        years=[span(coming)],
        whens=[when(coming)],
        totals=totals.assign(assumes=outlook.assumes),
        counted=coming.roles.target,
        level=forecast.level,
        limits=dict(forecast.thresholds),
    )


def cases_of(plan: Plan) -> Cases:
    years, fleet = [str(year) for year in plan.scenarios["year"].unique()], plan.system.fleet
    others = sorted(set(plan.budgets["scenario"]) - {0, 1})
    cuts = [multiple for multiple in others if multiple < 1]
    # The cut that is nearest to the plan, or failing that the nearest rise.
    multiples = [0, 1, *(cuts[-1:] or others[:1])]
    planned = plan.forecast(1)
    labels, row_years = _labels(planned), fleet.cells % len(years)
    parts = []
    for multiple in multiples:
        totals = _totals(plan.forecast(multiple), labels, row_years)
        totals = _with_average_year(totals, len(years)).assign(assumes=budget_name(multiple))
        totals["cost"] = _costs(plan, multiple, labels, totals)
        parts.append(totals.merge(_changes(plan, multiple), "left", ["by", "year"]))
    spans = [f"{years[0]} to {years[-1]}"] if len(years) > 1 else []
    areas = labels[labels.columns.difference(plan.table.columns, sort=False)]
    shown = [other for other in plan.others if other.multiple in multiples[2:]]
    caveats = [said for other in shown for said in cycle_sentences(other, "It")[:2]]
    return Cases(
        names=[budget_name(multiple) for multiple in multiples],
        years=years + spans,
        whens=[f"in {year}" for year in years] + [f"a year from {ends}" for ends in spans],
        totals=pd.concat(parts, ignore_index=True),
        counted=plan.outlook.coming.roles.target,
        level=planned.level,
        limits=dict(planned.thresholds),
        first_period=int(plan.outlook.coming.periods.min()),
        feeders={
            budget_name(multiple): _by_feeder(plan.forecast(multiple), row_years, labels.index)
            for multiple in (0, 1)
        },
        schedule=plan.table.join(areas, on="feeder"),
        assumed=plan.remedies.query("source == 'assumed'")["remedy"].tolist(),
        caveat=" ".join(caveats),
    )


def _labels(forecast: Forecast) -> pd.DataFrame:
    """Give each feeder's first label in each column of areas, or "", by the feeder's name."""
    coming, firsts = forecast.outlook.coming, forecast.outlook.timeline.first_rows
    labels = {name: column[firsts].texts for name, column in areas_of(coming).items()}
    return pd.DataFrame(labels, coming.feeders.texts[firsts], dtype=object).fillna("")


def _totals(forecast: Forecast, labels: pd.DataFrame, years: np.ndarray) -> pd.DataFrame:
    """Give the system's figures in each year, and then each area's. `years` is by row."""
    system = forecast.sums.of_system(years, forecast.thresholds)
    parts, n_years = [system.assign(area=SYSTEM, year=system.index, by=SYSTEM)], len(system)
    for column in labels:
        names, codes = np.unique(labels[column], return_inverse=True)
        cells = codes[forecast.outlook.timeline.coming_feeders] * n_years + years
        present, groups = np.unique(cells, return_inverse=True)
        areas = forecast.sums.of_areas(groups, _AREA_DRAWS)
        # A limit is the system's, so an area has no chance of passing it.
        areas = areas.drop(columns=areas.filter(like="_chance").columns)
        parts.append(
            areas.assign(area=names[present // n_years], year=present % n_years, by=column)
        )
    return pd.concat(parts, ignore_index=True)


def _with_average_year(totals: pd.DataFrame, n_years: int) -> pd.DataFrame:
    """Several years have an average, with only means, which is number `n_years`."""
    if n_years == 1:
        return totals
    means = totals.filter(["by", "area", "expected_failures", *INDICES.values()])
    average = means.groupby(["by", "area"]).sum(min_count=1) / n_years
    return pd.concat([totals, average.reset_index().assign(year=n_years)], ignore_index=True)


def _by_feeder(forecast: Forecast, years: np.ndarray, names: pd.Index) -> pd.DataFrame:
    """Give expected failures, with a row for each feeder's name and a column for each year."""
    feeders, failures = (
        forecast.outlook.timeline.coming_feeders,
        forecast.table["expected_failures"],
    )
    return failures.groupby([feeders, years]).sum(min_count=1).unstack().set_axis(names)


def _changes(plan: Plan, multiple: float) -> pd.DataFrame:
    """Give the system's expected change from the plan, in each year and then in an average one."""
    outcome, columns = plan.outcomes[multiple], dict[str, np.ndarray]()
    for name in outcome.by_year.columns.intersection(["failures", "saifi", "saidi"]):
        change = outcome.change(plan.base.plan, name)
        change[-1] /= len(change) - 1
        columns |= zip(with_ends(f"{name}_change"), change.T, strict=True)
    return pd.DataFrame(columns).reset_index(names="year").assign(by=SYSTEM)


def _costs(plan: Plan, multiple: float, labels: pd.DataFrame, totals: pd.DataFrame) -> np.ndarray:
    """Return what is spent in each row of `totals`."""
    spent = pd.DataFrame(plan.outcomes[multiple].usage[:, 0].sum(axis=1))  # feeders by years
    spent[spent.shape[1]] = spent.mean(axis=1)
    columns = labels.assign(**{SYSTEM: SYSTEM})
    sums = {by: spent.groupby(areas.to_numpy()).sum() for by, areas in columns.items()}
    keys = pd.MultiIndex.from_frame(totals[["by", "area", "year"]])
    return pd.concat(sums).stack().reindex(keys).round(2).to_numpy()
