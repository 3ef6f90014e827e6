"""Which rows train and which test. No row's target decides where it goes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from sklearn.model_selection import GroupKFold

from feeder_rbf._errors import InputError, setting
from feeder_rbf._results import rows, warning
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.periods import read_stamps

UNSEEN_FEEDERS, RANDOM_ROWS = "unseen_feeders", "random_rows"
LATER_YEARS, WITH_HISTORY = "later_years", "later_years_with_history"
FEWEST_ROWS = 20
_LATER_SHARE = 0.3


@dataclass(frozen=True)
class Split:
    test: str
    trial: int
    fold: int
    seed: int  # for the models
    train_rows: np.ndarray
    test_rows: np.ndarray


@dataclass(frozen=True)
class Protocol:
    """A test's splits. In each trial they test the same rows, once each."""

    name: str
    method: str
    splits: list[Split]


def make_protocols(
    observed: Panel, *, trials: int, folds: int, test_from: float | str | None, seed: int
) -> tuple[list[Protocol], list[str]]:
    """Return the tests that these rows allow, and notes on any that they do not."""
    if len(observed) < max(FEWEST_ROWS, folds):
        raise InputError(
            f"There are {rows(len(observed))} to compare on. It takes at least"
            f" {max(FEWEST_ROWS, folds)}, and some hundreds to tell models apart."
        )
    seeds = np.random.SeedSequence(seed).generate_state(trials).tolist()
    protocols, notes = [], []
    if (groups := observed.units) is not None:
        if nameless := int(np.sum(observed.feeders.codes < 0)):
            notes.append(
                f"No feeder is named in {rows(nameless)}. Each counts as a feeder of its own,"
                " and may be tested on a model that saw the rest of its true feeder."
            )
        if np.ptp(groups):
            protocols.append(_cross_validation(UNSEEN_FEEDERS, groups, folds, seeds))
        else:
            notes.append("All rows are of one feeder, so there is no test on unseen feeders.")
    if observed.roles.time is not None:
        if (first := _first_test_period(observed, test_from)) is None:
            notes.append("The rows span fewer than two periods: there is no test on later years.")
        else:
            earlier = np.flatnonzero(observed.dated & (observed.periods < first))
            later = np.flatnonzero(observed.dated & (observed.periods >= first))
            if blank := [side for side in (earlier, later) if not observed.counts[side].any()]:
                span = observed.span(observed.periods[blank[0]])
                notes.append(
                    warning(
                        f"The target is zero throughout {span}, so there is no test on later"
                        " years. If failures were not recorded then, delete those rows."
                    )
                )
            else:
                protocols.append(_later_years(observed, earlier, later, seeds))
                if undated := int((~observed.dated).sum()):
                    notes.append(
                        f"The test on later years leaves out {rows(undated)} with no time."
                    )
    elif test_from is not None:
        raise InputError(f"{setting('test_from')} needs {setting('time')}, the column of years.")
    if not protocols:
        protocols.append(_cross_validation(RANDOM_ROWS, np.arange(len(observed)), folds, seeds))
    return protocols, notes


def _cross_validation(name: str, groups: np.ndarray, folds: int, seeds: list[int]) -> Protocol:
    folds = min(folds, len(np.unique(groups)))
    splits = [
        Split(name, trial, fold, seed, *parts)
        for trial, seed in enumerate(seeds)
        for fold, parts in enumerate(
            GroupKFold(folds, shuffle=True, random_state=seed).split(groups, groups=groups)
        )
    ]
    dealt = "Whole feeders" if name == UNSEEN_FEEDERS else "Rows"
    method = (
        f"{dealt} are dealt at random into {folds} folds,"
        " and each fold is predicted by models trained on the others."
    )
    return Protocol(name, method, splits)


def _first_test_period(observed: Panel, test_from: float | str | None) -> int | None:
    known = np.unique(observed.periods[observed.dated])
    if len(known) < 2:
        return None
    if test_from is None:
        return known[-max(1, round(_LATER_SHARE * len(known)))]
    dates = read_stamps(pd.DataFrame({"test_from": [test_from]}), "test_from").dates
    first = observed.calendar.periods_of(dates)[0]
    if not known[0] < first <= known[-1]:
        raise InputError(
            f"{setting('test_from')} must leave periods to train on and to test on."
            f" The table runs from {observed.span(known)}."
        )
    return first


def _later_years(
    observed: Panel, earlier: np.ndarray, later: np.ndarray, seeds: list[int]
) -> Protocol:
    splits = [
        Split(LATER_YEARS, trial, 0, seed, earlier, later) for trial, seed in enumerate(seeds)
    ]
    trained, tested = (observed.span(observed.periods[side]) for side in (earlier, later))
    return Protocol(LATER_YEARS, f"Models train on {trained} and predict {tested}.", splits)
