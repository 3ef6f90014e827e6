"""The worst-circuit filing: who is listed, their record, and whether they will be again."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from feeder_rbf._doubts import Doubt, gate
from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import counted, listing, percent
from feeder_rbf._results import Note, Progress, as_notes
from feeder_rbf.forecasting.outlook import Outlook
from feeder_rbf.model.size_effects import INDICES
from feeder_rbf.panel.calendar import Calendar, from_years
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.values import Labels
from feeder_rbf.reviewing.listing import DECIMALS, Rule, listing_chances
from feeder_rbf.reviewing.records import (
    feeder_figures,
    has_saidi,
    major_day_limit,
    past_indices,
    period_totals,
    pooled,
    year_coverage,
    year_labels,
)
from feeder_rbf.reviewing.several_tables import SeveralTables
from feeder_rbf.reviewing.work import in_words, known_until, work_done
from feeder_rbf.tables.names import are_among

YEARS_SHOWN = 3
ALL_FEEDERS = "All feeders"
_SUMS = {index: measure for measure, index in INDICES.items()}
_NEEDS = {"saifi": "interruptions", "saidi": "minutes"}


@dataclass(frozen=True, eq=False, repr=False)
class Worst(SeveralTables):
    """`table` is the list. Its other public parts are the three tables below."""

    history: pd.DataFrame  # a row for each listed feeder in each of the last three years
    feeders: pd.DataFrame  # the columns of `table`, for every feeder on record in the year
    system: pd.DataFrame  # a row for each year
    rule: Rule
    year: object

    def summary(self) -> list[str]:
        table, n_ranked = self.table, int(self.feeders["rank"].notna().sum())
        has_ties = any(note.code == "ties" for note in self.notes)
        lines = [
            f"Of {counted(n_ranked, 'feeder')} ranked in {self.year}, the list has {len(table):,}:"
            f" {self.rule.describe()}{', and those that tie with them' if has_ties else ''}."
        ]
        if not len(table):
            return lines
        measure = _SUMS.get(self.rule.measures[0], "failures")
        shares = [
            f"{percent(table[name].sum() / self.feeders[name].sum())} of the"
            f" {name.replace('_', ' ')}"
            for name in ("customers", measure)
            if self.feeders[name].sum()
        ]
        before = int((table["years_listed"] > 1).sum())
        lines.append(f"They had {' and '.join(shares)}, and {before:,} had been listed before.")
        if "chance_listed" in table:
            chances = table["chance_listed"]
            lines.append(
                f"Expect {chances.sum():,.1f} of them to be listed again next year, if no more work"
                f" is done. The chance is over a half for {(chances > 0.5).sum():,}."
            )
        return lines

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {"Worst feeders": self.table, "Three years": self.history}
        return tables | {"System": self.system, ALL_FEEDERS: self.feeders}


def without_major_days(panel: Panel) -> tuple[Panel, Note]:
    """Take a daily table's major event days off the record, and say which they were."""
    if panel.calendar.noun != "day" or not has_saidi(panel):
        raise InputError(
            f"{setting('drop_major_days', True)} needs a row for each day, with customers and"
            " minutes. For longer periods, give it to prepare, which has the log's days."
        )
    daily = period_totals(panel)["saidi"]
    years = pd.Series(panel.calendar.years(daily.index.to_numpy()), daily.index)
    limits = {year: major_day_limit(daily, year) for year in years.unique()}
    major = daily.index[daily > years.map(limits)]
    said = f"Left out {counted(len(major), 'major event day')}, by IEEE 1366's 2.5-beta method."
    if unset := [str(year) for year, limit in limits.items() if np.isnan(limit)]:
        said += (
            f" Too few earlier days set a threshold for {', '.join(unset)}, which keep all days."
        )
    counts = np.where(np.isin(panel.periods, major), np.nan, panel.counts)
    return replace(panel, counts=counts), Note.info("major_days_dropped", said)


def year_to_file(panel: Panel, year: int | None) -> tuple[int, list[Note]]:
    covered = year_coverage(panel)
    if not len(covered):
        raise InputError(f"{panel.source} has no {panel.roles.target!r} in any row.")
    whole, notes = covered.index[covered >= 1], list[Note]()
    if year is None:
        year = int((whole if len(whole) else covered.index)[-1])
        if year < covered.index[-1]:
            notes.append(
                Note.info(
                    "last_whole_year",
                    f"The records end partway through {covered.index[-1]}, so {year} is filed.",
                )
            )
    if year not in covered:
        raise InputError(
            f"{panel.source} has no failures on record in {year}. Its years run from"
            f" {covered.index[0]} to {covered.index[-1]}."
        )
    if covered[year] < 1:
        notes.append(
            Note.warning("part_year", f"Only {percent(covered[year])} of {year} is on record.")
        )
    return year, notes


def ranked_years(panel: Panel, rule: Rule) -> pd.DataFrame:
    """Give each feeder's year its figures, `rank` and `area`, and say whether it is `listed`.

    `run` counts the years, up to this one, in which it qualified without a break.
    """
    years = panel.calendar.years(panel.periods)
    table = feeder_figures(panel, years)
    for name in rule.measures:
        if table[name].isna().all():
            raise InputError(
                f"{name.upper()} needs each row's customers and customer {_NEEDS[name]}. Name them"
                f" with {setting('customers')} and {setting(_NEEDS[name])}, or give"
                f" {setting('by', 'failures')}."
            )
    if rule.min_customers and table["customers"].isna().all():
        raise InputError(f"{setting('min_customers')} needs {setting('customers')}.")
    table["key"] = Labels(table.index.get_level_values(0).to_numpy(), panel.feeders.names).keys
    table["area"] = 0
    if isinstance(areas := panel.others.get(rule.within or ""), Labels):
        codes = pd.Series(areas.codes, [panel.feeders.codes, years]).iloc[panel.periods.argsort()]
        table["area"] = codes.groupby(level=[0, 1]).last().reindex(table.index)
    usual = pooled(table, ["span", "area"], whole_system=rule.within is None)
    usual["failures"] /= usual["feeders"]
    averages = table[["area"]].join(usual, on=["span", "area"])
    eligible = table[list(rule.measures)].notna().all(axis=1)
    eligible &= table["customers"].fillna(0) >= rule.min_customers
    values, means = table.loc[eligible], averages.loc[eligible]
    groups = table.groupby(["span", "area"]).ngroup()[eligible].to_numpy()
    meets = np.zeros((len(values), 1), bool)
    for name in rule.measures:
        meets |= rule.qualifies(values[[name]].to_numpy(), means[[name]].to_numpy(), groups)
    # Equal feeders share the highest of their ranks.
    in_areas = values[list(rule.measures)].round(DECIMALS).groupby(groups)
    table["rank"] = in_areas.rank(method="min", ascending=False).min(axis=1).astype("Int64")
    table["times_average"] = (table[list(rule.measures)] / averages[list(rule.measures)]).max(
        axis=1
    )
    met = pd.Series(meets[:, 0], table.index[eligible]).reindex(table.index, fill_value=False)
    codes, spans = (
        table.index.get_level_values(level).to_series(index=table.index) for level in (0, 1)
    )
    unbroken = met.shift(fill_value=False) & (codes.diff() == 0) & (spans.diff() == 1)
    table["run"] = met.groupby((~unbroken).cumsum()).cumsum() * met
    table["listed"] = table["run"] >= rule.consecutive
    table["years_listed"] = table["listed"].groupby("code").cumsum()
    table["years_ranked"] = eligible.groupby("code").cumsum()
    return table


def filing(
    panel: Panel,
    rule: Rule,
    year: int,
    *,
    trim: str,
    schedule: pd.DataFrame | None,
    after: Callable[[int], Outlook] | None,
    notes: list[Note],
    progress: Progress | None,
) -> Worst:
    years = ranked_years(panel, rule)
    if year - rule.consecutive + 1 not in years.index.get_level_values("span"):
        raise InputError(
            f"{panel.source} lacks {rule.consecutive} years running up to {year}, so no feeder can"
            f" be listed. Give earlier years too, or a lower {setting('consecutive')}."
        )
    filed = years.xs(year, level="span").sort_values(["area", "rank"], kind="stable")
    names = Labels(filed.index.to_numpy(), panel.feeders.names)
    filed = filed.assign(code=filed.index).set_axis(names.keys)
    notes = [*panel.notes, *notes, *_notes(panel, years, filed, rule, year)]
    causes = [name for name in filed if name.endswith("_failures")]
    figures = ["customers", "failures", "saifi", "saidi"]
    kept = ["rank", *figures, "times_average", "years_listed", "years_ranked"]
    table = filed[[*kept, "customer_interruptions", "customer_minutes", *causes]].copy()
    table["failures"] = table["failures"].round().astype(int)
    if after is not None:
        try:
            chances, said = listing_chances(after, years, year, rule, progress)
            table = table.join(chances.loc[filed["code"]].set_axis(table.index))
            notes += said
        except InputError as error:
            notes.append(Note.info("no_listing_chance", f"Next year is not forecast. {error}"))
    _add_work(table, panel, year, trim, schedule, notes)
    if isinstance(areas := panel.others.get(rule.within or ""), Labels):
        _head(table, str(rule.within), Labels(filed["area"].to_numpy(), areas.names).texts)
    id = _head(table, str(panel.roles.id), names.texts)
    listed = filed["listed"].to_numpy()
    shown = np.arange(year + 1 - YEARS_SHOWN, year + 1)
    grid = pd.MultiIndex.from_product([filed["code"][listed], shown])
    history = years[["rank", *figures, "listed", *causes]].reindex(grid).reset_index(drop=True)
    history.insert(0, "year", year_labels(panel, grid.get_level_values(1).to_numpy()))
    history.insert(0, id, names.texts[listed].repeat(YEARS_SHOWN))
    return Worst(
        table=table[listed].reset_index(drop=True),
        notes=as_notes(notes),
        history=history.astype({"listed": "boolean"}),
        feeders=table.assign(listed=listed).reset_index(drop=True),
        system=past_indices(panel.take(panel.calendar.years(panel.periods) <= year)),
        rule=rule,
        year=year_labels(panel, np.array([year]))[0],
    )


def _head(table: pd.DataFrame, name: str, values: np.ndarray) -> str:
    name = f"{name}_label" if name in table else name
    table.insert(0, name, values)
    return name


def _add_work(
    table: pd.DataFrame,
    panel: Panel,
    year: int,
    trim: str,
    schedule: pd.DataFrame | None,
    notes: list[Note],
) -> None:
    if known_until(panel, trim):
        calendar = Calendar("year", panel.calendar.first_month)
        done = work_done(panel, trim).sort_values("time", kind="stable")
        when = calendar.years(calendar.periods_of(from_years(done["time"].to_numpy(float))))
        recent = when > year - YEARS_SHOWN
        labels = year_labels(panel, when[recent])
        table["work_done"] = in_words(done[recent], table.index.to_numpy(), labels)
    if schedule is not None:
        coming = schedule[schedule["year"] > year].sort_values("year", kind="stable")
        labels = year_labels(panel, coming["year"].to_numpy())
        table["work_planned"] = in_words(coming, table.index.to_numpy(), labels)
        is_stranger = ~are_among(coming["key"], panel.feeders.keys)
        names = listing(coming["feeder"][is_stranger].unique(), 5)
        cause = f"The plan has feeders that {panel.source} lacks: {names}."
        ways = {"If they are misspelt": "correct them", "If not": "delete their rows from the plan"}
        gate(Doubt("plan_has_strangers", cause, is_stranger.mean(), "work", ways), notes)


def _notes(
    panel: Panel, years: pd.DataFrame, filed: pd.DataFrame, rule: Rule, year: int
) -> list[Note]:
    names, unranked = np.array(panel.feeders.names, object), filed[filed["rank"].isna()]
    small = unranked["customers"] < rule.min_customers
    earlier = years.index.get_level_values("code")[years.index.get_level_values("span") < year]
    reasons = {
        f"with under {rule.min_customers:,} customers": unranked["code"][small],
        "with no count of customers, or a gap in their outages' sizes": unranked["code"][~small],
        f"with no record in {year}": earlier.unique().difference(filed["code"]),
    }
    notes = [
        Note.info(
            "not_ranked",
            f"Not ranked: {counted(len(codes), 'feeder')} {reason} ({listing(names[codes], 5)}).",
        )
        for reason, codes in reasons.items()
        if len(codes)
    ]
    if n_partial := int((filed["covered"] < 0.95 * filed["covered"].max()).sum()):
        notes.append(
            Note.info(
                "ranked_on_part", f"Ranked on part of the year: {counted(n_partial, 'feeder')}."
            )
        )
    listed = filed[filed["listed"]]
    is_last = listed["rank"] == listed.groupby("area")["rank"].transform("max")
    if rule.share is not None and listed[is_last].duplicated(["area", *rule.measures]).any():
        notes.append(Note.info("ties", "Equal feeders share a rank, and are all listed or none."))
    feeding = listed["code"][listed["saifi"] > listed["failures"] * (1 + 1e-9)]
    if rule.by != "failures" and len(feeding):
        notes.append(
            Note.warning(
                "supply_line",
                f"On {len(feeding):,} of the worst feeders ({listing(names[feeding], 3)}), outages"
                " interrupted more customers than the feeder serves. That marks a supply line or a"
                " wrong count of customers, and overstates the feeder's SAIDI and SAIFI.",
            )
        )
    return notes
