"""What the script of the selection, its lists and the map reads, laid out by column."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from feeder_rbf._formatting import money
from feeder_rbf.forecasting.explanation.past import OwnRecords
from feeder_rbf.forecasting.explanation.places import thinned_lines
from feeder_rbf.forecasting.explanation.profiles import MOST_PROFILES, Profiles
from feeder_rbf.forecasting.explanation.reasons import Reason
from feeder_rbf.forecasting.outlook import NO_WORK
from feeder_rbf.panel.values import Column, Labels
from feeder_rbf.planning.scenarios import THE_PLAN
from feeder_rbf.report.headline import Headline
from feeder_rbf.report.words import Extent, heading, plain
from feeder_rbf.tables.names import are_among

_TEXTS = ("name", "period")
_DIGITS = {"latitude": 7, "longitude": 8, "expected_failures": 5, "exposure": 5}
_LEAST_SIZE = 1e-15  # a smaller number gets fewer digits
_REASONS = {
    "location": "location",
    "rest": "all else",
    "record": "own record",
    "trend": "system trend",
    "work": "the given work",
}


def script_data(
    profiles: Profiles,
    extent: Extent | None,
    headline: Headline | None,
    lines: Mapping[str, Mapping[str, Any]],
) -> dict[str, Any]:
    table = profiles.table.iloc[:MOST_PROFILES].drop(columns="customer_minutes", errors="ignore")
    views = headline.views() if headline else {}
    step, parts = thinned_lines([lines.get(name) for name in table["name"]])
    return {
        "rows": {name: _row_column(column) for name, column in table.items()}
        | {name: _numbers(years) for name, years in profiles.trims.items()},
        "areas": [
            {
                "column": name,
                "title": heading(name),
                "names": labels.names,
                "codes": labels.codes[:MOST_PROFILES].tolist(),
                "isPlace": name in profiles.location,
                "views": list(views.get(name, {}).items()),
            }
            for name, labels in profiles.areas.items()
        ],
        "system": views.get("", {}).get(""),
        "measures": [key for key, *_ in headline.measures] if headline else [],
        "years": headline.cases.years if headline else [],
        "plan": _plan(headline, table["name"]) if headline else None,
        "lines": {"step": step, "parts": parts} if any(parts) else None,
        "typicalFailures": _numbers(np.array([profiles.start]), 4)[0],
        "reasons": [_reason(reason, extent) for reason in profiles.reasons],
        "records": _records(profiles.records) if profiles.records else None,
    }


def _row_column(column: pd.Series) -> list[Any]:
    if column.name in _TEXTS:
        return _texts(column)
    return _numbers(column, digits=_DIGITS.get(column.name, 4))


def _plan(headline: Headline, names: pd.Series) -> dict[str, Any] | None:
    cases = headline.cases
    if (schedule := cases.schedule) is None:
        return None
    none, planned = (cases.feeders[case].reindex(names) for case in (NO_WORK, THE_PLAN))
    return {
        "currency": money(0, headline.currency).removesuffix("0"),
        "assumed": cases.assumed,
        "none": [_numbers(failures, _DIGITS["expected_failures"]) for _, failures in none.items()],
        "planned": [
            _numbers(failures, _DIGITS["expected_failures"]) for _, failures in planned.items()
        ],
        # In pairs, since a script puts keys that look like numbers first.
        "jobs": [[name, _job_column(column, names)] for name, column in schedule.items()],
    }


def _job_column(column: pd.Series, feeders: pd.Series) -> list[Any] | dict[str, list[Any]]:
    """Give a value that repeats only once, and a feeder by its row if it has one."""
    if column.name == "feeder" and are_among(column, feeders).all():
        return {"codes": pd.Index(feeders).get_indexer(column).tolist()}
    values: list[Any] = column.tolist() if column.dtype.kind == "b" else _texts(column)
    if column.dtype.kind in "iuf" and column.name != "year":
        values = _numbers(column.round(2), 15) if column.name == "cost" else _numbers(column, 5)
    codes = {value: code for code, value in enumerate(dict.fromkeys(values))}
    if len(codes) > len(values) / 4:
        return values
    return {"names": [*codes], "codes": [codes[value] for value in values]}


def _reason(reason: Reason, extent: Extent | None) -> dict[str, Any]:
    name = extent.noun if extent and reason.kind == "length" else plain(reason.name)
    if reason.kind == "remedy":
        name = f"past {name}"
    return {
        "kind": reason.kind,
        "name": _REASONS.get(reason.kind, name),
        "effects": _numbers(reason.effects, digits=3),
        "values": None if reason.values is None else _values(reason.values),
        "typical": reason.typical,
        "outside": _marked(reason.outside),
        "assumed": True if np.all(reason.assumed) else _marked(reason.assumed),
    }


def _marked(marks: np.ndarray | None) -> list[int]:
    return [] if marks is None else np.flatnonzero(marks).tolist()


def _records(records: OwnRecords) -> dict[str, Any]:
    return {
        "spans": records.spans,
        "unit": records.unit,
        "periods": records.periods.ravel().tolist(),
        "counts": _numbers(records.counts.ravel().round(6)),
        "usual": _numbers(records.usual.ravel(), digits=3),
    }


def _values(column: Column) -> list[Any]:
    return column.texts.tolist() if isinstance(column, Labels) else _numbers(column, digits=4)


def _numbers(values: np.ndarray | pd.Series, digits: int = 7) -> list[float | None]:
    """Round, since digits are most of a large page."""
    numbers = pd.Series(values).to_numpy(float, na_value=np.nan)
    known = np.isfinite(numbers)
    numbers = np.where(known, numbers, 0)
    sizes = np.floor(np.log10(np.abs(numbers).clip(_LEAST_SIZE)))
    scales = 10 ** (digits - 1 - sizes).clip(0)
    numbers = np.round(numbers * scales) / scales
    short = numbers.astype(object)
    short[~known] = None
    is_whole = known & (numbers % 1 == 0) & (np.abs(numbers) < 1 / _LEAST_SIZE)
    short[is_whole] = numbers[is_whole].astype(int)
    return short.tolist()


def _texts(values: pd.Series) -> list[str]:
    return values.astype(str).where(values.notna(), "").str.removesuffix(" 00:00:00").tolist()
