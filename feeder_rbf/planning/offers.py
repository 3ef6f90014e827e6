"""The table of remedies that a plan may choose from, with their prices."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import listing
from feeder_rbf._results import warning
from feeder_rbf.forecasting.work.jobs import read_side_table
from feeder_rbf.forecasting.work.remedies import (
    USUAL_LIFE,
    Remedy,
    numbers_or_gaps,
    remedies_in,
    texts_or_gaps,
)
from feeder_rbf.panel.values import refuse_values
from feeder_rbf.panel.work_kinds import TRIM
from feeder_rbf.settings.kinds import MOST_MONEY, amount
from feeder_rbf.settings.reading import Reading
from feeder_rbf.tables import Source, Table, find_column
from feeder_rbf.tables.names import column_key, matching

REMARKS = re.compile(r"(?i)(note|comment|remark|reason|source|description)s?")
_MOST_REMEDIES = 12
_COLUMNS = (
    *("remedy", "cost_per_mile", "life", "upkeep", "causes", "ends_trims"),
    *("effect", "effect_lower", "effect_upper"),
)


@dataclass(frozen=True)
class Offer:
    remedy: Remedy
    cost_per_mile: float
    upkeep: float  # of a mile, for a year

    def but(self, **changes: float | str) -> "Offer":
        return replace(self, remedy=replace(self.remedy, **changes))  # type: ignore[arg-type]


def read_offers(source: Source, reading: Reading) -> tuple[list[Offer], list[str]]:
    cells = read_side_table(source, reading, ["remedy", "upkeep"])
    where, names = cells.source, list(map(str, cells))
    find_column(cells, "remedy"), find_column(cells, "cost_per_mile")
    if not 0 < len(cells) <= _MOST_REMEDIES:
        raise InputError(f"{where} has {len(cells)} rows. Give 1 to {_MOST_REMEDIES} remedies.")
    remedies, prices = remedies_in(cells), amounts_of(cells, "cost_per_mile")
    refuse_values(cells, "cost_per_mile", ~(prices > 0), "is no price. Give one above 0.")
    repeated = pd.Series([column_key(it.name) for it in remedies]).duplicated().to_numpy()
    refuse_values(cells, "remedy", repeated, "is in an earlier row too. Keep one.")
    trims = np.array([it.name == TRIM for it in remedies])
    stated = trims & ~np.isnan(numbers_or_gaps(cells, "effect"))
    way_out = f"A trim's effect goes by age, so state it with {setting('trim_effect')}."
    refuse_values(cells, "effect", stated, f"cannot be used. {way_out}")

    notes: list[str] = [*cells.notes]
    upkeep = np.nan_to_num(amounts_of(cells, "upkeep"))
    percents = np.array(["%" in (it or "") for it in texts_or_gaps(cells, "upkeep")])
    if (shares := (percents | ((upkeep < 1) & (prices >= 100))) & (upkeep > 0)).any():
        own = [it.name for it, share in zip(remedies, shares, strict=True) if share]
        notes.append(f"Took the upkeep of {listing(own)} as a share of the price, each year.")
    lifeless = np.isnan(numbers_or_gaps(cells, "life")) & ~trims
    if own := [it.name for it, lacks in zip(remedies, lifeless, strict=True) if lacks]:
        notes.append(f"With no life given, {listing(own)} is taken to last {USUAL_LIFE} years.")
    if own := [it.name for it in remedies if it.ends_trims]:
        notes.append(
            f"A mile with {listing(own)} needs no trims. A column 'ends_trims' can say so."
        )
    if unused := [it for it in names if not (matching(it, _COLUMNS) or REMARKS.fullmatch(it))]:
        notes.append(
            warning(f"Ignored {listing(unused)} in {where}. It may have {listing(_COLUMNS)}.")
        )
    upkeep = upkeep * np.where(shares, prices, 1)
    return [*map(Offer, remedies, prices.tolist(), upkeep.tolist())], notes


def amounts_of(cells: Table, name: str) -> np.ndarray:
    """Read a column that may be absent, and may hold such as 1.5M or 2%."""
    texts = texts_or_gaps(cells, name)
    found = [np.nan if it is None else amount(it.removesuffix("%").strip()) for it in texts]
    if (
        any(isinstance(it, str) for it in found)
        or cells.cells.get(name, pd.Series()).dtype.kind in "iuf"
    ):
        return _bounded(cells, name, numbers_or_gaps(cells, name))
    return _bounded(
        cells, name, np.array(found) / [100 if "%" in (it or "") else 1 for it in texts]
    )


def _bounded(cells: Table, name: str, values: np.ndarray) -> np.ndarray:
    refuse_values(cells, name, values < 0, "is negative. Give 0 or more.")
    refuse_values(cells, name, values > MOST_MONEY, "is too large.")
    return values
