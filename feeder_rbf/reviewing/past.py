"""Past SAIFI and SAIDI, from a table with customers and minutes."""

import numpy as np
import pandas as pd

from feeder_rbf.forecasting.causes import cause_counts
from feeder_rbf.model.size_effects import INDICES, RECORDED_AS
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.roles import MINUTES, SERVED, SYSTEM_CUSTOMERS
from feeder_rbf.records.major_days import threshold
from feeder_rbf.reviewing.records import amounts, coverage, sizes

_YEARS_OF_HISTORY = 5
FEWEST_DAYS = 30


def feeder_figures(panel: Panel, spans: np.ndarray) -> pd.DataFrame:
    """Add up the rows on record, by the feeder's code and by span of time, such as a year.

    A sum with a gap in it is a gap. `covered` counts the periods on record.
    """
    added = {name: sizes(panel, column) for name, column in RECORDED_AS.items()}
    added |= {f"{name}_failures": it for name, it in cause_counts(panel).items()}
    known = ~np.isnan(panel.counts)
    rows = pd.DataFrame({"covered": coverage(panel), "failures": panel.counts, **added})[known]
    keys = [pd.Index(panel.feeders.codes[known], name="code"), pd.Index(spans[known], name="span")]
    table = rows.groupby(keys).sum().mask(rows.isna().groupby(keys).any())
    for name, column in (("customers", SERVED), ("system_customers", SYSTEM_CUSTOMERS)):
        table[name] = pd.Series(amounts(panel, column)[known]).groupby(keys).mean()
    for measure, index in INDICES.items():
        table[index] = table[measure] / table["customers"].where(table["customers"] > 0)
    return table


def pooled(figures: pd.DataFrame, by: object, *, whole_system: bool = True) -> pd.DataFrame:
    """Give the indices of groups of `feeder_figures`' rows.

    They are over the system's customers, if those are stated. Otherwise a feeder with no count of
    customers is left out. So is one with a gap in its outages' sizes, with its customers.
    """
    groups = figures.groupby(by)
    system = groups["system_customers"].mean() * (1 if whole_system else np.nan)
    own = figures["customers"].where(figures["customers"] > 0)

    def added(values: pd.Series) -> pd.Series:
        return values.groupby(groups.ngroup()).sum(min_count=1).set_axis(system.index)

    table = pd.DataFrame({"feeders": groups.size(), "failures": groups["failures"].sum()})
    table["customers"] = system.fillna(added(own))
    for measure, index in INDICES.items():
        known = figures[measure].notna()
        over_system = added(figures[measure]) / (system - added(own.where(~known)).fillna(0))
        over_own = added(figures[measure].where(own.notna())) / added(own.where(known))
        table[index] = over_system.fillna(over_own)
    return table


def past_indices(panel: Panel) -> pd.DataFrame:
    """Give each `year` its `feeders` on record, `failures`, `customers`, `saifi` and `saidi`.

    `coverage` is the share of the year on record. An index that the table does not allow is NaN.
    """
    figures = feeder_figures(panel, panel.calendar.years(panel.periods))
    table = pooled(figures, "span")
    table["coverage"] = year_coverage(panel)
    table.insert(0, "year", year_labels(panel, table.index.to_numpy()))
    return table.reset_index(drop=True)


def year_coverage(panel: Panel) -> pd.Series:
    """Return the share of each year for which some feeder has a record."""
    calendar, shares = panel.calendar, pd.Series(coverage(panel)).groupby(panel.periods).max()
    periods = shares.index.to_numpy()
    days = (shares * calendar.lengths(periods)).groupby(calendar.years(periods)).sum()
    # A year of weeks can be a day or two short.
    return (days[days > 0] / 364).clip(upper=1)


def year_labels(panel: Panel, years: np.ndarray) -> np.ndarray:
    """Spell years as a table of years does."""
    if panel.calendar.unit != "year" or not len(years):
        return years
    distinct, at = np.unique(years, return_inverse=True)
    return panel.spell(np.array([panel.calendar.first_of(int(it)) for it in distinct]))[at]


def period_totals(panel: Panel) -> pd.DataFrame:
    """Give the system's figures in each period on record, with interruptions and minutes."""
    figures = feeder_figures(panel, panel.periods)
    sums = figures[list(INDICES)].groupby("span").sum(min_count=1)
    return pooled(figures, "span").join(sums)


def has_saidi(panel: Panel) -> bool:
    served = np.fmax(amounts(panel, SERVED), amounts(panel, SYSTEM_CUSTOMERS))
    return bool(((served > 0) & (amounts(panel, MINUTES) > 0)).any())


def major_day_limit(daily: pd.Series, year: int) -> float:
    """Return IEEE 1366's threshold for a year, from the five before it; NaN with too few days.

    `daily` is indexed by the days' ordinals.
    """
    ages = year - 1970 - daily.index.to_numpy().astype("M8[D]").astype("M8[Y]").astype(int)
    earlier = daily[(ages > 0) & (ages <= _YEARS_OF_HISTORY) & (daily > 0)]
    return threshold(earlier.to_numpy()) if len(earlier) >= FEWEST_DAYS else np.nan
