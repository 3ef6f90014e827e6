"""Which rows train and which test. No row's target decides where it goes."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from sklearn.model_selection import GroupKFold

from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import counted, rows
from feeder_rbf._results import Note
from feeder_rbf.model.joint import holds_out_time
from feeder_rbf.model.origins import Origin, origins_through, periods_on_record
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.periods import read_stamps
from feeder_rbf.tables import Table

# The names in results.json, whatever a period's length.
UNSEEN_FEEDERS, RANDOM_ROWS, ROLLING = "unseen_feeders", "random_rows", "rolling_origins"
LATER, WITH_HISTORY = "later_years", "later_years_with_history"
PAPER = "paper"  # which has a table of its own
# A bootstrap needs this many units to be sound, and this many to mean anything.
AMPLE_UNITS, FEWEST_UNITS = 30, 10
_FEWEST_ROWS = 20
_LATER_SHARE = 0.3
_PAPER_TEST_SHARE = 0.25  # 591 of its 2,366 rows


@dataclass(frozen=True, eq=False)
class Split:
    trial: int
    seed: int  # for the models
    train_rows: np.ndarray
    test_rows: np.ndarray
    span: str = ""  # the periods tested, if they follow those trained on


@dataclass(frozen=True)
class Test:
    """In each trial, the splits test the same rows, once each."""

    name: str
    title: str
    occasion: str  # its name within a sentence
    method: str
    splits: list[Split]
    history: bool = True  # whether the training rows' record of a feeder or its group may count
    adds_history: bool = False  # whether each feeder's record is put on top of every model

    @property
    def ahead(self) -> bool:
        return bool(self.splits[0].span)


def make_tests(
    panel: Panel, *, trials: int, folds: int, origins: int, test_from: object, seed: int
) -> tuple[list[Test], list[Note]]:
    """Return the tests that these rows allow, and notes on any that they do not."""
    if len(panel) < max(_FEWEST_ROWS, folds):
        raise InputError(
            f"There are {rows(len(panel))} to compare on. It takes at least"
            f" {max(_FEWEST_ROWS, folds)}, and some hundreds to tell models apart."
        )
    if panel.roles.time is None and test_from is not None:
        raise InputError(f"{setting('test_from')} needs {setting('time')}, the column of periods.")
    seeds = _seeds(seed, trials)
    notes: list[Note] = []
    tests = _tests_ahead(panel, test_from, seeds, origins, notes) if panel.roles.time else []
    if (feeders := panel.units) is not None:
        if nameless := int(np.sum(panel.feeders.codes < 0)):
            text = (
                f"No feeder is named in {rows(nameless)}. Each counts as a feeder of its own,"
                " and may be tested on a model that saw the rest of its true feeder."
            )
            notes.append(Note.info("rows_without_feeder", text))
        n_feeders = len(np.unique(feeders))
        by_time = tests and holds_out_time(panel.take(tests[0].splits[0].test_rows))
        if n_feeders == 1 or (n_feeders < FEWEST_UNITS and by_time):
            text = f"With {counted(n_feeders, 'feeder')}, there is no test on unseen feeders."
            notes.append(Note.info("too_few_feeders_to_test", text))
        else:
            tests.insert(0, _folds(UNSEEN_FEEDERS, "unseen feeders", feeders, folds, seeds))
    return tests or [_folds(RANDOM_ROWS, "random rows", np.arange(len(panel)), folds, seeds)], notes


def paper_test(panel: Panel, trials: int, seed: int) -> Test:
    """Return the paper's protocol: one split of the rows, on which each trial has new seeds."""
    order = np.random.default_rng(seed).permutation(len(panel))
    test, train = map(np.sort, np.split(order, [round(_PAPER_TEST_SHARE * len(panel))]))
    splits = [Split(trial, own, train, test) for trial, own in enumerate(_seeds(seed, trials))]
    method = f"Models train on {rows(len(train))} drawn at random, and predict the other quarter."
    return Test(PAPER, "The paper's protocol", "on the paper's protocol", method, splits)


def _seeds(seed: int, trials: int) -> list[int]:
    return np.random.SeedSequence(seed).generate_state(trials).tolist()


def _folds(name: str, title: str, groups: np.ndarray, folds: int, seeds: list[int]) -> Test:
    folds = min(folds, len(np.unique(groups)))
    splits = [
        Split(trial, seed, *parts)
        for trial, seed in enumerate(seeds)
        for parts in GroupKFold(folds, shuffle=True, random_state=seed).split(groups, groups=groups)
    ]
    method = (
        f"{'Whole feeders' if name == UNSEEN_FEEDERS else 'Rows'} are dealt at random into"
        f" {folds} folds, and each fold is predicted by models trained on the others."
    )
    return Test(name, title.capitalize(), f"on {title}", method, splits)


def _tests_ahead(
    panel: Panel, test_from: object, seeds: list[int], origins: int, notes: list[Note]
) -> list[Test]:
    known = periods_on_record(panel)
    if len(known) < 2:
        text = "The rows span fewer than two periods: there is no test on later ones."
        notes.append(Note.info("too_few_periods_to_test", text))
        return []

    def split(trial: int, seed: int, origin: Origin) -> Split:
        span = panel.span(np.unique(panel.periods[origin.tested]))
        return Split(trial, seed, origin.past, origin.tested, span)

    first = _first_tested(panel, known, test_from)
    later = f"later {panel.calendar.noun}s"
    tested = known[known >= first]
    (origin,) = origins_through(panel, tested)
    splits = [split(trial, seed, origin) for trial, seed in enumerate(seeds)]
    for side in origin:
        if not panel.counts[side].any():
            text = (
                f"The target is zero throughout {panel.span(panel.periods[side])}, so there is"
                f" no test on {later}. If failures were not recorded then, delete those rows."
            )
            notes.append(Note.warning("no_failures_to_test", text))
            return []
    if undated := int((~panel.dated).sum()):
        text = f"The tests on {later} leave out {rows(undated)} with no time."
        notes.append(Note.info("undated_rows_untested", text))
    method = f"Models train on {panel.span(known[known < first])} and predict {splits[0].span}."
    tests = [Test(LATER, later.capitalize(), f"in {later}", method, splits)]
    if has_history := bool(panel.roles.id and panel.roles.exposure):
        tests = [
            replace(tests[0], method=f"{method} They go by the features alone.", history=False),
            Test(
                WITH_HISTORY,
                f"{later.capitalize()}, with history",
                f"in {later} with history",
                f"{method} Each adds what it has on record of the feeder.",
                splits,
                adds_history=True,
            ),
        ]
    if len(moving := origins_through(panel, tested, origins)) > 1:
        rolling = [split(0, seeds[turn % len(seeds)], own) for turn, own in enumerate(moving)]
        title = "Rolling origins, with history" if has_history else "Rolling origins"
        method = (
            f"The same {later} are cut into {len(moving)} stretches. For each, the models are"
            " trained again on all that came before it, as they would be in use."
        )
        tests.append(
            Test(ROLLING, title, "from rolling origins", method, rolling, adds_history=has_history)
        )
    return tests


def _first_tested(panel: Panel, known: np.ndarray, test_from: object) -> int:
    if test_from is None or (stamps := panel.stamps) is None:
        return known[-max(1, round(_LATER_SHARE * len(known)))]
    # The table's own spelling comes first: only the whole column tells 01/02 from 02/01.
    start = stamps.dates[[str(value) == str(test_from) for value in stamps.values]]
    if not len(start):
        with suppress(InputError):
            start = read_stamps(Table(pd.DataFrame({"period": [test_from]})), "period").dates
    later = stamps.dates >= start[0] if len(start) else []
    after = panel.calendar.periods_of(stamps.dates[later])
    if not (len(after) and known[0] < after.min() <= known[-1]):
        raise InputError(
            f"{setting('test_from', test_from)} must be a period that leaves some to train on and"
            f" some to test on. The table runs from {panel.span(known)}."
        )
    return after.min()
