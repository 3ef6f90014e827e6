"""The `init` function: sort the sheets by kind, and guess each section of the study in turn."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf._files import atomic_write, refuse_overwriting
from feeder_rbf._formatting import listing
from feeder_rbf._results import Note, Result, as_notes
from feeder_rbf._urls import Url
from feeder_rbf.panel import words
from feeder_rbf.panel.finder import find_other_columns
from feeder_rbf.panel.work_kinds import kind_of
from feeder_rbf.settings.reading import Reading
from feeder_rbf.study.drafting.draft import Draft, Guess, Use, guess_of_place, suggestion
from feeder_rbf.study.drafting.inventory import find_inventory, names_logged_feeders, put_inventory
from feeder_rbf.study.drafting.logs import (
    LOG,
    Log,
    counts_by_period,
    looks_like_log,
    put_cause_groups,
    put_logs,
    read_logs,
)
from feeder_rbf.study.drafting.naming import find_naming
from feeder_rbf.study.drafting.sheets import FilePath, InputSheet, paths_of_tables, read_sheets
from feeder_rbf.study.drafting.weather import (
    WEATHER,
    looks_like_weather,
    put_weather,
    station_column,
)
from feeder_rbf.study.drafting.work import looks_like_work, put_spending, put_trims, put_work
from feeder_rbf.study.study_file import TITLE

# A study by years needs three, and a log begins and ends a little inside them.
_SHORTEST_SPAN_BY_YEARS = np.timedelta64(int(365 * 2.9), "D")
_MOST_REGIONS = 30  # so few names with weather and no inventory are regions, for a storm model
# No record tells what an outage is worth, so these are only shown.
_IN_MONEY = {
    "objective": suggestion("money", "with values of your own in the next four lines"),
    "cost_per_interruption": suggestion(25, "for each customer interrupted"),
    "cost_per_minute": suggestion(0.6, "for each customer minute"),
    "cost_per_failure": suggestion(3000, "for each repair"),
    "discount": suggestion(0.035, "a year"),
}


@dataclass(frozen=True, eq=False, repr=False)
class Drafted(Result):
    """`table` has each guess: its `step`, `key`, `value`, `remark` and whether it is `doubtful`."""

    text: str


def init(
    files: FilePath | Sequence[FilePath],
    *,
    out: FilePath | None = None,
    **reading: Any,
) -> Drafted:
    """Guess a study's settings from logs, inventories, trims, work and weather, or a ready table.

    Parameters
    ----------
    files : Files, folders of them, or databases' URLs.
    out : Where to write the study file, whose text the result also has. It is never replaced.
    **reading : As for `read_table`. They are written into the study.
    """
    settings = Reading.of(reading)
    on_files: list[Note] = []
    paths = paths_of_tables([files] if isinstance(files, str | os.PathLike) else files, on_files)
    refuse_overwriting([out], paths)
    if out is not None and Path(out).is_file() and Path(out).stat().st_size:
        raise InputError(
            f"{out} exists, and may hold your edits. Delete it, or give another {setting('out')}."
        )
    sheets, faults = read_sheets(paths, settings, on_files)
    try:
        draft = _guess_study(sheets)
    except InputError as error:
        # The file that was needed may be one that could not be read.
        raise InputError(" ".join([str(error), *faults, *on_files])) from None
    draft.passed_over += [f"Not used: {fault}" for fault in faults]
    draft.put("prepare" if draft.steps["prepare"] else "train", **reading)

    text = draft.as_toml(Path(out or "study.toml").resolve().parent)
    if out is not None:
        with atomic_write(out) as stream:
            stream.write(text)

    table = draft.as_table()
    notes = [*draft.notes_on_used(), *on_files, *draft.notes_on_unused(sheets)]
    for path in paths:
        if isinstance(path, Url) and (advice := path.variables_to_set()):
            notes.append(Note.warning("password_not_saved", advice))
    for guess in table[table["doubtful"]].itertuples():
        what = f"{guess.key} in [{guess.step}]" if guess.key else "the files"
        if guess.key and isinstance(guess.value, str):
            what = f"{guess.key} = {guess.value!r} in [{guess.step}]"
        why = f" ({guess.remark.rstrip('.')})" if guess.remark else ""
        notes.append(Note.warning("doubtful_guess", f"Before you run, check {what}{why}."))
    return Drafted(table, as_notes(notes), text)


def _guess_study(all_sheets: Sequence[InputSheet]) -> Draft:
    """Each kind of sheet is looked for among those that the more distinctive kinds left."""
    draft = Draft()
    plan_tables = {key: sheet for sheet in all_sheets if (key := _plan_setting(sheet))}
    draft.put("plan", **{key: sheet.address for key, sheet in plan_tables.items()})
    sheets = [sheet for sheet in all_sheets if not _plan_setting(sheet)]

    works = list(filter(looks_like_work, sheets))
    sheets = [sheet for sheet in sheets if sheet not in works]

    weather = list(filter(looks_like_weather, sheets))
    others = [sheet for sheet in sheets if sheet not in weather]
    ready = [sheet for sheet in others if sheet.keys]
    clear_logs = [
        sheet for sheet in others if not sheet.is_table_of_failures and looks_like_log(sheet)
    ]
    # A sheet with a log's headers is one too, however few or odd its rows.
    logs = [sheet for sheet in sheets if any(map(sheet.has_headers_of, clear_logs))]

    if logs:
        draft.take(weather, WEATHER)
        draft.take(logs, LOG)
        weather = [sheet for sheet in weather if sheet not in logs]
        _put_records(draft, logs, weather, works, draft.unused(sheets))
        _put_date_order(draft)
    elif ready:
        _put_ready_table(draft, [sheet for sheet in ready if sheet.is_table_of_failures] or ready)
    else:
        raise _nothing_to_learn(all_sheets)

    for key, sheet in plan_tables.items():
        draft.take([sheet], Use(f"the plan's {key}"))
    _put_plan(draft, draft.unused(sheets))
    _mark_lookalikes(draft, draft.unused(all_sheets), logs)
    first_rows = [" ".join(sheet.file.first_row) for sheet in draft.uses]
    is_simulated = any(words.says(row, words.SIMULATED) for row in first_rows)
    draft.put("report", title=f"{TITLE} (simulated data)" if is_simulated else TITLE)
    return draft


def _nothing_to_learn(sheets: Sequence[InputSheet]) -> InputError:
    for sheet in sheets:
        if counts := counts_by_period(sheet):
            return InputError(
                f"{sheet.title} counts failures in {counts.name!r}, with a row for each period, but"
                " no column names a feeder or a region. Add one, even with one name in every row."
            )
    seen = "; ".join(f"{sheet.title} has {listing(sheet.headers)}" for sheet in sheets[:6])
    return InputError(
        "Found neither an outage log, which needs a column of feeders and one of dates, nor a"
        f" table of failures with a row for each feeder and period. {seen}."
    )


def _mark_lookalikes(
    draft: Draft, unused: Sequence[InputSheet], logs: Sequence[InputSheet]
) -> None:
    """A sheet with most of a used one's headers may be another year's or district's part of it."""
    for sheet, used in product(unused, draft.uses):
        if len(set(sheet.headers) & set(used.headers)) <= len(used.headers) / 2:
            continue
        is_beside_inventory = "inventory_" in draft.uses[used].prefixes
        # Such a sheet may list other lines altogether, as of transmission.
        if not is_beside_inventory or names_logged_feeders(sheet, logs):
            draft.passed_over.append(
                f"{sheet.title} is not used, though it resembles {used.title}. If it has rows that"
                " count, put them in that sheet."
            )


def _put_records(
    draft: Draft,
    log_sheets: Sequence[InputSheet],
    weather: Sequence[InputSheet],
    works: Sequence[InputSheet],
    others: Sequence[InputSheet],
) -> None:
    """Write [prepare]. The inventory, trims and a map of stations may be among the `others`."""
    inventory = find_inventory(others, log_sheets)
    logs = read_logs(log_sheets, inventory.feeder.labels.names if inventory else ())
    template, logged = logs[0].template, logs[0].found["feeder"].column
    if inventory:
        naming = find_naming(inventory.sheet, inventory.feeder, template)
    else:
        naming = find_naming(template, logged, template)

    first, last = _span_of(logs)
    if not inventory and weather and logged.n_distinct <= _MOST_REGIONS:
        period = "day"
    else:
        period = "year" if last - first > _SHORTEST_SPAN_BY_YEARS else "month"
    put_logs(draft, logs, naming, by_day=period == "day")
    has_remedies = works or "remedies" in draft.steps["plan"]
    put_cause_groups(draft, logs, list(words.CAUSE_GROUPS) if has_remedies else ["trees"])
    draft.put("prepare", period=Guess(period, "year, quarter, month or day"))

    miles = pd.Series(dtype=float)
    if inventory:
        station = station_column(inventory.sheet, weather)
        miles = put_inventory(draft, naming, station, first.item().year)

    # Beside a log in its workbook, dated rows are more likely outages than trims.
    log_paths = {sheet.path for sheet in log_sheets}
    apart = [
        sheet for sheet in others if sheet.path not in log_paths or sheet.is_called(words.TRIM)
    ]
    trims = put_trims(draft, apart, inventory.sheet if inventory else None, naming)
    trims += [jobs for jobs in put_work(draft, works, naming) if jobs.is_trim.any()]
    put_spending(draft, [jobs for jobs in trims if jobs.sheet is not naming.sheet], miles, naming)
    groups = draft.steps["prepare"].get("cause_group")
    if trims and groups and "trees" in groups.value:
        draft.put("plan", trim_causes=Guess(["trees"], "the other causes serve as a check"))

    if weather:
        put_weather(draft, weather, period)
    for sheet in draft.unused(others):
        if len(sheet.columns) == 2 and station_column(sheet, weather):
            draft.put("prepare", station_map=sheet.address)
            draft.take([sheet], Use("each feeder's weather station"))


def _span_of(logs: Sequence[Log]) -> np.ndarray:
    """Return the first and the last start, less any few that were mistyped."""
    seconds = np.concatenate([log.starts for log in logs]).astype(np.int64)
    return np.quantile(seconds, [0.001, 0.999]).astype("M8[s]")


def _put_date_order(draft: Draft) -> None:
    """Settle a column such as 01/02/2024 as the other sheets do. Only a like sheet is proof."""
    orders = {
        sheet: sheet.table.conventions.day_first
        for sheet in draft.uses
        if sheet.table.conventions.day_first is not None
    }
    for sheet in draft.uses:
        dates = [column for column in draft.named_columns(sheet) if column.is_dates]
        ambiguous = next((column for column in dates if column.has_ambiguous_dates), None)
        if ambiguous is None:
            continue
        of_like_sheets = {orders[other] for other in orders if other.headers == sheet.headers}
        is_day_first = (of_like_sheets or set(orders.values())) == {True}
        remark = f"{ambiguous.name!r} in {sheet.title} could be day first or month first"
        guess = Guess(is_day_first, remark, doubtful=len(of_like_sheets) != 1)
        draft.put("prepare", day_first=guess)


def _put_ready_table(draft: Draft, candidates: Sequence[InputSheet]) -> None:
    sheet, *rivals = sorted(candidates, key=lambda sheet: -sheet.n_rows)
    keys = sheet.keys
    assert keys is not None
    found = find_other_columns(sheet.columns, keys)
    others = f"or {listing(rival.title for rival in rivals)}" if rivals else ""
    no_exposure = suggestion("miles", "no column of lengths was found", doubtful=True)
    draft.take([sheet], Use("a row for each feeder and period"))
    draft.put(
        "train",
        table=Guess(sheet.path, others, doubtful=bool(rivals)),
        sheet=sheet.file.sheet,
        target=keys.target,
        exposure=found.roles.get("exposure", no_exposure),
        id=keys.id,
        time=keys.time,
        outcomes=found.outcomes or None,
        place=guess_of_place(found.place),
    )
    draft.put(
        "forecast",
        customers=found.roles.get("customers"),
        interruptions=found.roles.get("interruptions"),
        minutes=found.roles.get("minutes"),
    )
    draft.put("plan", trim=found.roles.get("trim"))


def _plan_setting(sheet: InputSheet) -> str | None:
    """Tell a table of `remedies` or of `limits`, whose headers are fixed."""
    headers = set(map(kind_of, sheet.headers))
    if headers & {"max_cost", "min_cost", "max_miles"}:
        return "limits"
    return "remedies" if headers >= {"remedy", "cost_per_mile"} and not sheet.date_columns else None


def _is_price_list(sheet: InputSheet) -> bool:
    is_by_age = sum(column.name.isdigit() and column.total > 0 for column in sheet.columns) > 1
    return sheet.is_called(words.MONEY) and (is_by_age or bool(sheet.columns_saying(words.MONEY)))


def _put_plan(draft: Draft, unused: Sequence[InputSheet]) -> None:
    """Add a list of prices, and suggest what a plan needs that the records did not tell."""
    plan = draft.steps["plan"]
    prices = next(filter(_is_price_list, unused), None)
    if prices:
        plan.pop("cost_per_mile", None)
        draft.put("plan", costs=prices.address)
        draft.take([prices], Use("prices of trimming"))
    plan.setdefault(
        "budget", suggestion("2M", "a year: give it, and a price, to get a trimming plan")
    )
    if not prices:
        plan.setdefault("cost_per_mile", suggestion(5000))
    if "remedies" in plan:
        draft.put("plan", **_IN_MONEY)
    draft.put("plan", years=4, scenarios=Guess([0.7, 1, 1.3], "multiples of the budget"))
