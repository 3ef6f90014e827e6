"""Which rows train and which test. No row's target decides where it goes."""

from dataclasses import dataclass

import numpy as np
from sklearn.model_selection import GroupKFold

from feeder_rbf._errors import InputError
from feeder_rbf.forecasting.observations import Observations, rows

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
    observed: Observations, *, trials: int, folds: int, test_from: float | None, seed: int
) -> tuple[list[Protocol], list[str]]:
    """Return the tests that these rows allow, and notes on any that they do not."""
    if len(observed) < max(FEWEST_ROWS, folds):
        raise InputError(
            f"There are {rows(len(observed))} to compare on. It takes at least"
            f" {max(FEWEST_ROWS, folds)}, and some hundreds to tell models apart."
        )
    seeds = np.random.SeedSequence(seed).generate_state(trials).tolist()
    protocols, notes = [], []
    if (groups := observed.groups) is not None:
        if nameless := int(np.sum(observed.feeders == "")):
            notes.append(
                f"No feeder is named in {rows(nameless)}. Each counts as a feeder of its own,"
                " and may be tested on a model that saw the rest of its true feeder."
            )
        if np.ptp(groups):
            protocols.append(_cross_validation(UNSEEN_FEEDERS, groups, folds, seeds))
        else:
            notes.append("All rows are of one feeder, so there is no test on unseen feeders.")
    if (periods := observed.periods) is not None:
        if (first := _first_test_period(periods, test_from)) is None:
            notes.append("The rows span fewer than two periods: there is no test on later years.")
        elif blank := _span_without_failures(periods, first, observed.counts):
            notes.append(
                f"Warning: the target is zero throughout {blank}, so there is no test on later"
                " years. If failures were not recorded then, delete those rows."
            )
        else:
            protocols.append(_later_years(periods, first, seeds))
            if undated := int(np.isnan(periods).sum()):
                notes.append(f"The test on later years leaves out {rows(undated)} with no time.")
    elif test_from is not None:
        raise InputError("--test-from needs --time, the column of years.")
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


def _first_test_period(periods: np.ndarray, test_from: float | None) -> float | None:
    known = np.unique(periods[~np.isnan(periods)])
    if len(known) < 2:
        return None
    if test_from is None:
        return known[-max(1, round(_LATER_SHARE * len(known)))]
    if not known[0] < test_from <= known[-1]:
        raise InputError(
            f"--test-from {test_from:g} must leave periods to train on and to test on."
            f" The table runs from {_period(known[0])} to {_period(known[-1])}."
        )
    return test_from


def _span_without_failures(periods: np.ndarray, first: float, counts: np.ndarray) -> str | None:
    sides = (periods < first, periods >= first)
    return next((_span(periods[side]) for side in sides if not counts[side].any()), None)


def _later_years(periods: np.ndarray, first: float, seeds: list[int]) -> Protocol:
    earlier, later = np.flatnonzero(periods < first), np.flatnonzero(periods >= first)
    splits = [
        Split(LATER_YEARS, trial, 0, seed, earlier, later) for trial, seed in enumerate(seeds)
    ]
    method = f"Models train on {_span(periods[earlier])} and predict {_span(periods[later])}."
    return Protocol(LATER_YEARS, method, splits)


def _span(periods: np.ndarray) -> str:
    return " to ".join(dict.fromkeys(map(_period, (periods.min(), periods.max()))))


def _period(period: float) -> str:
    return f"{round(period, 2):.10g}"
