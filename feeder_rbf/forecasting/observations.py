"""The rows of a feeder table that a model can learn from."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError
from feeder_rbf.forecasting.columns import (
    Columns,
    amounts_in,
    keys_in,
    numbers_in,
    periods_in,
    refuse_values,
)
from feeder_rbf.tables.names import source_of

_FEWEST_ROWS = 2


@dataclass(frozen=True)
class Observations:
    """Rows that have an outcome. Without an exposure column, each row has an exposure of 1."""

    table: pd.DataFrame
    counts: np.ndarray
    exposure: np.ndarray
    feeders: np.ndarray | None  # from `keys_in`: "" where a row names none
    periods: np.ndarray | None  # from `periods_in`: NaN where a row names none
    left_out: dict[str, int]  # rows of the whole table, by reason

    def __len__(self) -> int:
        return len(self.counts)

    @property
    def rates(self) -> np.ndarray:
        return self.counts / self.exposure

    @property
    def groups(self) -> np.ndarray | None:
        """Number the feeders. A row that names none is a feeder of its own."""
        if self.feeders is None:
            return None
        codes, names = pd.factorize(self.feeders, sort=True)
        nameless = self.feeders == ""
        return np.where(nameless, len(names) + np.cumsum(nameless), codes)

    def take(self, rows: np.ndarray) -> "Observations":
        """Return some rows, given as positions or as a mask."""
        return replace(
            self,
            table=self.table.iloc[rows],
            counts=self.counts[rows],
            exposure=self.exposure[rows],
            feeders=None if self.feeders is None else self.feeders[rows],
            periods=None if self.periods is None else self.periods[rows],
        )

    def notes(self) -> list[str]:
        """Say which rows were left out, and what else looks like a mistake."""
        notes = [f"Left out {rows(n)} with {reason}." for reason, n in self.left_out.items()]
        if negative := int((self.counts < 0).sum()):
            notes.append(
                f"The target is negative in {rows(negative)}, which a failure rate cannot be."
                " If such a value stands for a gap, give it with --missing."
            )
        if self.feeders is not None and self.periods is not None:
            pairs = pd.DataFrame({"feeder": self.groups, "period": self.periods}).dropna()
            if repeated := int(pairs.duplicated().sum()):
                notes.append(
                    f"A feeder and period come again in {rows(repeated)}. Each row counts as a"
                    " further part of the feeder, so delete any that are copies."
                )
        return notes


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def rows(count: int) -> str:
    return counted(count, "row")


def observe(table: pd.DataFrame, columns: Columns) -> Observations:
    """Check the outcomes, and leave out the rows that have no target or no exposure."""
    target, exposure = _outcomes(table, columns)
    reasons = {
        f"no {columns.target!r}": np.isnan(target),
        f"no {columns.exposure!r} (empty or zero)": ~np.isnan(target) & ~(exposure > 0),
    }
    usable = ~np.any(list(reasons.values()), axis=0)
    everything = Observations(
        table=table,
        counts=target * exposure if columns.target_is_rate else target,
        exposure=exposure,
        feeders=None if columns.id is None else keys_in(table, columns.id),
        periods=None if columns.time is None else periods_in(table, columns.time),
        left_out={reason: int(which.sum()) for reason, which in reasons.items() if which.any()},
    )
    if usable.sum() < _FEWEST_ROWS:
        lacking = "".join(f"; {n:,} with {why}" for why, n in everything.left_out.items())
        raise InputError(
            f"{source_of(table)} has {rows(int(usable.sum()))} to learn from{lacking}."
            f" A model needs at least {_FEWEST_ROWS}, and some hundreds to be of use."
        )
    return everything if usable.all() else everything.take(usable)


def _outcomes(table: pd.DataFrame, columns: Columns) -> tuple[np.ndarray, np.ndarray]:
    if columns.exposure is None:
        return numbers_in(table, columns.target), np.ones(len(table))
    target = amounts_in(table, columns.target)
    if not columns.target_is_rate:
        refuse_values(
            table,
            columns.target,
            np.abs(target - np.round(target)) > 1e-6,
            "is not a whole number, so the target looks like a rate, but with --exposure it must"
            " be a count of failures. If it is already a rate, add --target-is-rate.",
        )
    return target, amounts_in(table, columns.exposure)
