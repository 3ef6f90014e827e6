"""The role of each column of a feeder table, and the checked values that a model learns from."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError
from feeder_rbf.tables import as_dates, as_numbers, find_column, name_key
from feeder_rbf.tables.names import source_of

_OUTCOME = re.compile(r"observed[_ ]", re.IGNORECASE)
# FY2021, 2021/22, 2021-2022 or 2021 Q3.
_PERIOD_LABEL = re.compile(r"(?:[FC]Y ?)?(\d{4})(?:[-/](\d\d|\d{4})|[- ]?Q([1-4]))?", re.IGNORECASE)
# Squares and sums of larger values overflow; no measurement comes near.
_LARGEST_VALUE = 1e100


@dataclass(frozen=True)
class Columns:
    """Column names by role. With an exposure the loss is Poisson, without it squared error."""

    target: str
    features: tuple[str, ...]
    exposure: str | None = None
    id: str | None = None
    time: str | None = None
    target_is_rate: bool = False

    @property
    def loss(self) -> str:
        return "squared_error" if self.exposure is None else "poisson"


def choose_columns(
    table: pd.DataFrame,
    target: str,
    *,
    exposure: str | None = None,
    id: str | None = None,
    time: str | None = None,
    features: Sequence[str] | None = None,
    target_is_rate: bool = False,
) -> Columns:
    """Find the named columns. Features default to all the others, except `observed_*`."""
    asked = {"target": target, "exposure": exposure, "id": id, "time": time}
    roles = {role: find_column(table, name) for role, name in asked.items() if name is not None}
    role_of: dict[str, str] = {}
    for role, name in roles.items():
        if role_of.setdefault(name, role) != role:
            raise InputError(
                f"The column {name!r} is given as both --{role_of[name]} and --{role}."
                " Give each its own column."
            )
    if features is None:
        others = (name for name in table if name not in role_of and not _OUTCOME.match(str(name)))
        # Sorted, so that moving a column in a spreadsheet does not change the model.
        chosen = sorted(others, key=lambda name: name_key(str(name)))
    else:
        chosen = list(dict.fromkeys(find_column(table, name) for name in features))
    if roles["target"] in chosen:
        raise InputError(f"The target {target!r} cannot be a feature. Take it out of --features.")
    if not chosen:
        raise InputError(
            f"{source_of(table)} has no column left to be a feature."
            " Add one that describes the feeders, such as tree density or age (`prepare` carries"
            " them over with --features), or name the exposure in --features to learn from length."
        )
    return Columns(features=tuple(chosen), target_is_rate=target_is_rate, **roles)


def refuse_values(table: pd.DataFrame, name: str, wrong: np.ndarray, problem: str) -> None:
    """Name the first row in which `wrong` holds. `problem` follows the value."""
    if not wrong.any():
        return
    name, first = find_column(table, name), int(np.argmax(wrong))
    value = table[name].iloc[first]
    shown = repr(value) if isinstance(value, str) else "a gap" if pd.isna(value) else value
    others = f" (and {wrong.sum() - 1:,} more)" if wrong.sum() > 1 else ""
    raise InputError(
        f"{source_of(table)}, row {table.index[first]}{others}, column {name!r}: {shown} {problem}"
    )


def numbers_in(table: pd.DataFrame, name: str) -> np.ndarray:
    """Return a column as finite floats, with NaN for gaps. Dates become years with a fraction."""
    column = table[find_column(table, name)]
    if column.dtype.kind == "M":
        return _fractional_years(column)
    values = as_numbers(table, name).to_numpy(float, na_value=np.nan)
    refuse_values(
        table, name, np.abs(values) > _LARGEST_VALUE, "is too large. Correct or blank it."
    )
    return values


def amounts_in(table: pd.DataFrame, name: str) -> np.ndarray:
    """Like `numbers_in`, for what cannot be negative: counts, lengths, costs."""
    values = numbers_in(table, name)
    refuse_values(
        table,
        name,
        values < 0,
        "is negative. Correct it, or if it stands for a gap, give it with --missing.",
    )
    return values


def periods_in(table: pd.DataFrame, name: str) -> np.ndarray:
    """Return a time column as numbers: 2021 for FY2021, and 2021.5 for the middle of that year."""
    column = table[find_column(table, name)]
    if column.dtype.kind != "O":
        return numbers_in(table, name)
    codes, labels = pd.factorize(column)
    years = np.array([_year_of(str(label).strip()) for label in labels])
    if not np.isnan(years).any():
        return np.append(years, np.nan)[codes]
    if pd.to_numeric(pd.Series(labels), errors="coerce").notna().any():
        return numbers_in(table, name)
    return _fractional_years(as_dates(table, name))


def keys_in(table: pd.DataFrame, name: str) -> np.ndarray:
    """Return what identifies each row's label whatever its case or spacing; "" for a gap."""
    codes, labels = pd.factorize(table[find_column(table, name)])
    return np.array([*(name_key(label_text(label)) for label in labels), ""], dtype=object)[codes]


def label_text(label: object) -> str:
    """Spell a label. One gap turns a DataFrame's 7 into 7.0, which is still the label 7."""
    return str(int(label)) if isinstance(label, float) and label.is_integer() else str(label)


def _year_of(label: str) -> float:
    match = _PERIOD_LABEL.fullmatch(label)
    # In 2021-07 the second number is a month, not the year in which the period ends.
    if match is None or (match[2] and not str(int(match[1]) + 1).endswith(match[2])):
        return np.nan
    return int(match[1]) + (int(match[3] or 1) - 1) / 4


def _fractional_years(dates: pd.Series) -> np.ndarray:
    month = dates.dt.month - 1 + (dates.dt.day - 1) / dates.dt.days_in_month
    return (dates.dt.year + month / 12).to_numpy(float, na_value=np.nan)
