"""What the script of the ranked table and the map reads, laid out by column."""

from typing import Any

import numpy as np
import pandas as pd

from feeder_rbf.explanation.past import OwnRecords
from feeder_rbf.explanation.profiles import MOST_PROFILES, Profiles
from feeder_rbf.explanation.reasons import Reason
from feeder_rbf.panel.values import Column, Labels
from feeder_rbf.report.words import Extent, heading, plain

_TEXTS = ("name", "period")
_REASONS = {"location": "location", "record": "own record", "trend": "system trend"}


def script_data(profiles: Profiles, extent: Extent | None) -> dict[str, Any]:
    table = profiles.table.iloc[:MOST_PROFILES]
    return {
        "rows": {name: (_texts if name in _TEXTS else _numbers)(table[name]) for name in table},
        "areas": [
            {
                "title": heading(name),
                "names": it.names,
                "codes": it.codes.tolist(),
                "isPlace": name in profiles.location,
            }
            for name, it in profiles.areas.items()
        ],
        "reasons": [_reason(it, extent) for it in profiles.reasons],
        "records": profiles.records and _records(profiles.records),
    }


def _reason(reason: Reason, extent: Extent | None) -> dict[str, Any]:
    name = extent.noun if extent and reason.kind == "length" else plain(reason.name)
    return {
        "kind": reason.kind,
        "name": _REASONS.get(reason.kind, name),
        "effects": _numbers(reason.effects, digits=3),
        "values": None if reason.values is None else _values(reason.values),
        "typical": reason.typical,
        "outside": [] if reason.outside is None else np.flatnonzero(reason.outside).tolist(),
    }


def _records(records: OwnRecords) -> dict[str, Any]:
    return {
        "spans": records.spans,
        "unit": records.unit,
        "periods": records.periods.ravel().tolist(),
        "counts": _numbers(records.counts.ravel().round(6)),
        "usual": _numbers(records.usual.ravel(), digits=3),
    }


def _values(column: Column) -> list[Any]:
    return column.texts.tolist() if isinstance(column, Labels) else _numbers(column, digits=5)


def _numbers(values: np.ndarray | pd.Series, digits: int = 7) -> list[float | None]:
    """Round, since digits are most of a large page."""
    numbers = pd.Series(values).to_numpy(float, na_value=np.nan)
    numbers = np.where(np.isfinite(numbers), numbers, np.nan).tolist()
    return [
        None if it != it else round(it) if it % 1 == 0 or it > 1e5 else float(f"{it:.{digits}g}")
        for it in numbers
    ]


def _texts(values: pd.Series) -> list[str]:
    return values.astype(str).where(values.notna(), "").str.removesuffix(" 00:00:00").tolist()
