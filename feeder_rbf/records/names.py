"""Feeders' names: in one column or several, and spelled differently from file to file."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from feeder_rbf.tables import Table, TableFile, as_labels, name_key


def wanted_for(*given: str) -> list[str]:
    """Return the headers of which a table must have one, for names that may be like `A+B`."""
    return [*given, *(name.partition("+")[0].strip() for name in given if "+" in name)]


def feeder_columns(file: TableFile, *given: str) -> list[str]:
    """Return the columns of the first of the names that the file has in full."""
    choices = [
        [name] if file.find(name) else [part.strip() for part in name.split("+")] for name in given
    ]
    whole = (parts for parts in choices if all(map(file.find, parts)))
    return [file.require(part) for part in next(whole, choices[0])]


def as_feeders(cells: Table, columns: Sequence[str]) -> pd.Categorical:
    """Return names, with a space between their parts. One that lacks a part is missing."""
    names = as_labels(cells, columns[0], identifier=True)
    for column in columns[1:]:
        parts = as_labels(cells, column, identifier=True)
        whole, width = (names.codes >= 0) & (parts.codes >= 0), len(parts.categories)
        codes = np.full(len(names), -1)
        codes[whole], pairs = pd.factorize((names.codes * np.int64(width) + parts.codes)[whole])
        left, right = names.categories[pairs // width], parts.categories[pairs % width]
        joined = [f"{a} {b.removesuffix('.0')}" for a, b in zip(left, right, strict=True)]
        names = _recoded(codes, joined)
    return names


def pool_names(parts: Sequence[pd.Categorical]) -> pd.Categorical:
    """Join columns of names. Those that differ in case or spacing take their first spelling."""
    offsets = np.cumsum([0, *(len(part.categories) for part in parts)])
    codes = [
        np.where(part.codes < 0, np.int32(-1), part.codes + np.int32(offset))
        for part, offset in zip(parts, offsets, strict=False)
    ]
    return _recoded(np.concatenate(codes), [name for part in parts for name in part.categories])


def _recoded(codes: np.ndarray, spellings: list[str]) -> pd.Categorical:
    pooled, _ = pd.factorize(np.array([name_key(name) for name in spellings], dtype=object))
    names = np.array(spellings, dtype=object)[np.unique(pooled, return_index=True)[1]]
    recoded = np.append(pooled, -1).astype(np.int32)[codes]
    return pd.Categorical.from_codes(recoded, pd.Index(names, dtype=object), validate=False)


def look_up(names: pd.Categorical, known: Sequence[str], *, joined: bool = False) -> np.ndarray:
    """Return each name's position among the known ones, or -1.

    A name that was `joined` from columns also matches the one that has a dash, say, between them.
    """
    positions = {name_key(name): position for position, name in enumerate(known)}
    found = np.array([positions.get(name_key(it), -1) for it in names.categories], dtype=np.int32)
    if joined:
        uses = Counter(keys := [_unpunctuated(name) for name in known])
        positions = {key: position for position, key in enumerate(keys) if uses[key] == 1}
        for at in np.flatnonzero(found < 0):
            found[at] = positions.get(_unpunctuated(names.categories[at]), -1)
    return np.append(found, np.int32(-1))[names.codes]


def _unpunctuated(name: str) -> str:
    return name_key(re.sub(r"[-_/:|+]", " ", name))
