"""Guessing the columns of a table that already has a row for each feeder and period."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError
from feeder_rbf.panel.periods import read_stamps
from feeder_rbf.panel.roles import INTERRUPTIONS, MINUTES, SERVED, TRIM_AGE
from feeder_rbf.panel.running_totals import is_running_total, neighbours
from feeder_rbf.study.draft import Choice, Draft, Guess, choose
from feeder_rbf.study.feeders import FEEDER
from feeder_rbf.study.inventories import length_among, place_among
from feeder_rbf.study.logs import CUSTOMER_MINUTES, CUSTOMERS, OUTAGE, TRIM
from feeder_rbf.study.survey import Field, Sheet, n_distinct_together
from feeder_rbf.tables import name_key

_COUNT = rf"{OUTAGE}|events?|ignitions?|trips"
_PERIOD = r"years?|yr|fy|fiscal|periods?|quarter|qtr|month|week|date|day"


@dataclass(frozen=True)
class Ready:
    sheet: Sheet
    id: Choice
    time: Choice
    target: Choice

    def changes(self, field: Field) -> np.ndarray:
        return _changes(field, self.id.field, self.time.field)


def read_ready(sheet: Sheet) -> Ready | None:
    """Find a name and a period that tell the rows apart, and a count that varies within feeders."""

    def fills(name: Field, time: Field) -> float:
        """Return the share of a grid of names by periods that the rows fill, if none repeats."""
        distinct = name is not time and n_distinct_together(name, time) > 0.98 * sheet.n_rows
        return distinct * sheet.n_rows / (name.n_distinct * time.n_distinct)

    fields = _without_shares(sheet)
    times = [it for it in fields if it.n_distinct > 1 and not it.has_clock and _is_period(it)]
    names = [it for it in fields if it.may_name or (it.is_count and it.filled == 1)]
    grids = {
        (name, time): share
        for name in names
        for time in times
        if (share := fills(name, time)) > 0.4
    }
    time = choose(times, lambda it: any(it is time for _, time in grids) * (2 + it.says(_PERIOD)))
    if time is None:
        return None
    id = choose(names, lambda it: ((it, time.field) in grids) * (1 + it.may_name + it.says(FEEDER)))
    assert id is not None
    counts = [it for it in fields if it.is_count and it not in (id.field, time.field)]
    counts = [
        it
        for it in counts
        if _changes(it, id.field, time.field).any() and not _ages(it, id.field, time.field)
    ]
    if not any(it.says(_COUNT) for it in counts):
        # Whatever else varies is not the failures, though they never do.
        zeros = [it for it in fields if it.says(_COUNT) and it.amounts is not None and not it.total]
        counts = zeros or counts

    def score(field: Field) -> float:
        values = np.asarray(field.amounts)
        is_total = is_running_total(*(values[it] for it in _neighbours(id.field, time.field)))
        return _targetness(field, counts) / (1 + 2 * is_total)

    target = choose(counts, score)
    return None if target is None else Ready(sheet, id, time, target)


def put_ready(draft: Draft, ready: Ready) -> None:
    sheet, target = ready.sheet, ready.target.field
    if not target.total:
        raise InputError(
            f"{sheet.title}: column {target.name!r} is zero in every row, so there are no failures"
            " to learn from."
        )
    fields = [
        it for it in _without_shares(sheet) if it not in (ready.id.field, ready.time.field, target)
    ]
    steady = [
        it for it in fields if it.numbers is not None and np.mean(ready.changes(it) != 0) < 0.5
    ]
    inputs = [it for it in fields if not it.says("observed")]
    exposure = length_among(inputs) or choose(
        inputs, lambda it: _exposureness(it, target, it in steady)
    )
    sizes = sorted(
        (it for it in fields if _mirrors(it, target) and it.total > 2 * target.total),
        key=lambda it: it.total,
    )
    minutes = choose(
        sizes, lambda it: 2 * it.says(CUSTOMER_MINUTES) + (len(sizes) == 2 and it is sizes[1])
    )
    people = [it for it in sizes if it.is_count and not (minutes and it is minutes.field)]
    interrupted = choose(people, lambda it: 1 + it.says(rf"{CUSTOMERS}|ci"))
    served = choose(
        fields,
        lambda it: (
            2
            * (
                it.is_count
                and it.says(rf"{CUSTOMERS}|served")
                and not it.says("per|system")
                and it not in sizes
            )
        ),
    )
    bookkeeping = [served.field] if served else []
    ages = [it for it in inputs if _ages(it, ready.id.field, ready.time.field)]
    trim = choose(
        ages, lambda it: 2 * it.says(rf"{TRIM}|cut") + bool((ready.changes(it) < 0).any())
    )
    draft.put(
        "train",
        table=sheet.path,
        sheet=sheet.file.sheet,
        target=ready.target,
        exposure=exposure or Guess("miles", "no column of lengths was found", True, used=False),
        id=ready.id,
        time=ready.time,
        outcomes=[it.name for it in [*sizes, *bookkeeping] if it in inputs] or None,
        place=place_among([it for it in steady if it in inputs]),
    )
    usual = {
        "customers": (served, SERVED),
        "interruptions": (interrupted, INTERRUPTIONS),
        "minutes": (minutes, MINUTES),
    }
    draft.put("forecast", **{key: _unless(*pair) for key, pair in usual.items()})
    draft.put("plan", trim=_unless(trim, TRIM_AGE))


def _without_shares(sheet: Sheet) -> list[Field]:
    """Leave out `treated_KIND`, which is an input whatever words its kind has."""
    return [
        it
        for it in sheet.fields
        if not (
            it.says(r"^(observed )?treated \w+") and np.all(~(np.asarray(it.numbers, float) > 1))
        )
    ]


def _unless(choice: Choice | None, usual: str) -> Choice | None:
    return None if choice is None or name_key(choice.field.name) == usual else choice


def _is_period(field: Field) -> bool:
    if field.filled < 0.95 or (
        field.numbers is not None and not (field.is_years or field.says(_PERIOD))
    ):
        return False
    with suppress(InputError):
        return bool(len(_dates(field)))
    return False


def _dates(field: Field) -> np.ndarray:
    """Return the day on which each of a column's distinct periods starts."""
    table = replace(field.cells, cells=pd.DataFrame({field.name: field.labels.names}))
    try:
        stamps = read_stamps(table, field.name)
    except InputError:
        # It is the column of periods despite a few odd cells, which `run` will name.
        counts = np.bincount(field.labels.codes + 1)[1:]
        if (odd := counts == 1).sum() > max(1, counts.sum() / 100) or odd.all():
            raise
        stamps = read_stamps(table.with_column(field.name, table[field.name].mask(odd)), field.name)
    return np.append(stamps.dates, np.datetime64("NaT"))[stamps.codes]


def _neighbours(id: Field, time: Field) -> tuple[np.ndarray, np.ndarray]:
    return neighbours(id.labels.codes, _dates(time)[time.labels.codes])


def _steps(values: np.ndarray, id: Field, time: Field) -> np.ndarray:
    before, after = _neighbours(id, time)
    return values[after] - values[before]


def _changes(field: Field, id: Field, time: Field) -> np.ndarray:
    """Return how a column of numbers moves from each of a feeder's rows to its next."""
    steps = _steps(
        np.asarray(field.numbers if field.numbers is not None else field.amounts), id, time
    )
    return steps[~np.isnan(steps)]


def _ages(field: Field, id: Field, time: Field) -> bool:
    if field.numbers is None:
        return False
    years = _steps(_dates(time)[time.labels.codes].astype(float) / 365.25, id, time)
    gains = _steps(field.numbers, id, time)
    known = ~np.isnan(gains)
    return bool(known.any() and np.mean(np.abs(gains - years)[known] < 0.15 * years[known]) > 0.5)


def _mirrors(field: Field, target: Field) -> bool:
    """Tell an outage's size, which is zero just where there was none."""
    if field.amounts is None or target.amounts is None or (target.amounts == 0).sum() < 5:
        return field.total > 0 and field.says(
            rf"{CUSTOMER_MINUTES}|ci|({CUSTOMERS}) ({OUTAGE}|out|affected)"
        )
    none, values = target.amounts == 0, np.nan_to_num(field.amounts)
    return bool(np.mean(values[none] == 0) > 0.98 and np.mean(values[target.amounts > 0] > 0) > 0.8)


def _targetness(field: Field, counts: list[Field]) -> float:
    if field.says(rf"observed|{CUSTOMERS}|{CUSTOMER_MINUTES}|ci|min\w*|days|[scm]ai[df]i"):
        return 0
    # The customers and minutes that go with a count of outages are larger than it.
    has_sizes = any(it.total > field.total and _mirrors(it, field) for it in counts)
    is_size = any(it.total < field.total and _mirrors(field, it) for it in counts)
    named = field.says(rf"{_COUNT}|count")
    return (
        1
        + 2 * named
        + 1.5 * (has_sizes and not is_size)
        + (field.total == max(it.total for it in counts if it.says(OUTAGE) or it is field)) / 4
    )


def _exposureness(field: Field, target: Field, steady: bool) -> float:
    """With no word for a length to go by, take what failures grow with most."""
    if not field.total or field.filled < 0.9:
        return 0
    if field.says("exposure|days"):
        return 2 + field.says("exposure") if steady or field.says("exposure") else 0
    ranks = pd.DataFrame({"own": field.amounts, "target": target.amounts}).corr("spearman")
    return float(steady and not field.is_count) * np.nan_to_num(ranks.iloc[0, 1] - 0.1)
