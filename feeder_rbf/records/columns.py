"""Converting the kinds of column that several of a utility's files have."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from feeder_rbf.tables import as_dates, as_numbers, cell_error, name_key
from feeder_rbf.tables.cells import clean


def as_amounts(table: pd.DataFrame, name: str) -> np.ndarray:
    """Return numbers that cannot be negative, such as miles or customers."""
    values = as_numbers(table, name).to_numpy()
    if (values < 0).any():
        complaint = "is negative. Correct it, or give it with --missing if it stands for no value."
        raise cell_error(table, name, int((values < 0).argmax()), complaint)
    return values


def as_counts(table: pd.DataFrame, name: str) -> np.ndarray:
    """Like `as_amounts`. Of customers, 1.096 may well be a thousand, so it must be settled."""
    table = table[[name]]
    table.attrs["usual_decimal"] = None
    return as_amounts(table, name)


def as_days(table: pd.DataFrame, name: str) -> np.ndarray:
    """Return dates without their times. A year alone stands for its middle, 1 July."""
    texts = table[name].astype(object).map(clean).astype(object)
    dated = table.assign(
        **{name: texts.str.replace(r"^(\d{4})(?:\.0+)?$", r"\1-07-01", regex=True)}
    )
    return as_dates(dated, name).to_numpy().astype("datetime64[D]")


def year_of(times: np.ndarray) -> np.ndarray:
    return times.astype("datetime64[Y]").astype(np.int64) + 1970


def new_year(years: np.ndarray) -> np.ndarray:
    """Return 1 January of each year."""
    return (years - 1970).astype("datetime64[Y]").astype("datetime64[D]")


def pool_names(parts: Sequence[pd.Categorical]) -> pd.Categorical:
    """Join columns of names. Those that differ in case or spacing take their first spelling."""
    spellings = np.concatenate([part.categories.to_numpy(dtype=object) for part in parts])
    pooled, _ = pd.factorize(np.array([name_key(name) for name in spellings], dtype=object))
    names = spellings[np.unique(pooled, return_index=True)[1]]
    sizes = [len(part.categories) for part in parts]
    codes = [
        np.append(recoded, -1).astype(np.int32)[part.codes]
        for part, recoded in zip(parts, np.split(pooled, np.cumsum(sizes)[:-1]), strict=True)
    ]
    return pd.Categorical.from_codes(np.concatenate(codes), pd.Index(names, dtype=object))


def look_up(names: pd.Categorical, known: Sequence[str]) -> np.ndarray:
    """Return each name's position among the known ones, or -1."""
    positions = {name_key(name): position for position, name in enumerate(known)}
    found = [positions.get(name_key(name), -1) for name in names.categories]
    return np.array([*found, -1], dtype=np.int32)[names.codes]
