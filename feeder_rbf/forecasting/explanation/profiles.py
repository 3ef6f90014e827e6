"""What stands behind a forecast or a prediction: each feeder's figures, reasons and record."""

from collections.abc import Mapping
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from feeder_rbf._results import Result
from feeder_rbf.forecasting.explanation.partial_dependence import Curve, curves_of, doubled_length
from feeder_rbf.forecasting.explanation.past import OwnRecords, last_trims, own_records
from feeder_rbf.forecasting.explanation.places import places_of
from feeder_rbf.forecasting.explanation.reasons import (
    Reason,
    Sample,
    input_reasons,
    learned_reasons,
    sample_of,
)
from feeder_rbf.forecasting.explanation.subtotals import Subtotals, ranked
from feeder_rbf.forecasting.forecast import Forecast
from feeder_rbf.forecasting.prediction import Prediction
from feeder_rbf.model.areas import areas_of
from feeder_rbf.model.model import FeederModel
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.values import Labels

# More would make a page slow to open.
MOST_PROFILES = 50_000
# Drawing sums is slow, and the page and the workbook both want them.
_SUMMED: WeakKeyDictionary[Result, tuple[pd.DataFrame, dict[str, pd.DataFrame]]] = (
    WeakKeyDictionary()
)


@dataclass(frozen=True)
class Profiles:
    """A forecast of counts has a profile for each feeder, and any other result one for each row.

    `table` has them all, in order of rank. The other arrays have the first `MOST_PROFILES`.
    """

    model: FeederModel
    table: pd.DataFrame
    areas: dict[str, Labels]
    reasons: list[Reason]
    records: OwnRecords | None
    curves: list[Curve]
    doubled_length: float | None
    location: list[str]  # the features that together say where a feeder is
    subtotals: Subtotals | None
    last_trims: np.ndarray | None  # the year of each; NaN with none on record

    def spread_by_location(self) -> float | None:
        """Return the effect of a location that one in ten passes, over one that nine in ten do."""
        effects = [it.effects for it in self.reasons if it.kind == "location"]
        low, high = pd.Series(effects[0] if effects else [np.nan]).quantile([0.1, 0.9])
        return high / low if low > 0 else None


def feeder_tables(result: Forecast) -> tuple[pd.DataFrame, dict[str, pd.DataFrame]]:
    """Return the ranked feeders and the areas' totals, for other tools, in the user's own names."""
    rows = result.outlook.coming
    table, owners, area_totals = _ranking(result, rows, _subtotals(result))
    firsts = np.searchsorted(owners, table.index)
    areas = {name: it[firsts].texts for name, it in areas_of(rows).items() if name not in table}
    feeders = _renamed(
        table.assign(**areas), {"name": rows.roles.id, "exposure": rows.roles.exposure}
    )
    return feeders, {name: _renamed(it, {"name": name}) for name, it in area_totals.items()}


def _renamed(table: pd.DataFrame, names: Mapping[str, str | None]) -> pd.DataFrame:
    free = {old: new for old, new in names.items() if new is not None and new not in table}
    return table.rename(columns=free).reset_index(drop=True)


def profile(result: Prediction | Forecast) -> Profiles:
    if isinstance(result, Prediction):
        model, rows, seen = result.model, result.panel, result.panel
    else:
        outlook = result.outlook
        model, rows, seen = outlook.model, outlook.coming, outlook.timeline.panel
    table, owners, _ = _ranking(result, rows, subtotals := _subtotals(result))
    top = table.iloc[:MOST_PROFILES]
    own = rows.take(firsts := np.searchsorted(owners, top.index))
    if isinstance(result, Prediction):
        sample = Sample(model, own, np.arange(len(top)), len(top), result.n_kernels)
    else:
        sample = sample_of(outlook, top.index.get_indexer(owners), len(top))
    lengths = rows.exposure[rows.exposure > 0]
    reasons = input_reasons(sample, float(np.median(lengths)) if len(lengths) else 1.0)
    has_length, history = any(reason.kind == "length" for reason in reasons), model.history
    return Profiles(
        model=model,
        table=table,
        areas={name: labels[firsts] for name, labels in areas_of(rows).items()},
        reasons=reasons + learned_reasons(sample, history=result.history),
        records=own_records(history, own) if history and len(history.records.counts) else None,
        curves=curves_of(sample, top["expected_failures"].to_numpy(), seen, result.level),
        doubled_length=doubled_length(sample) if has_length else None,
        location=sample.location,
        subtotals=subtotals,
        last_trims=last_trims(own),
    )


def _subtotals(result: Prediction | Forecast) -> Subtotals | None:
    return Subtotals(result) if isinstance(result, Forecast) and result.system else None


def _ranking(
    result: Prediction | Forecast, rows: Panel, subtotals: Subtotals | None
) -> tuple[pd.DataFrame, np.ndarray, dict[str, pd.DataFrame]]:
    """Return the ranked table, the entry of its index that each row is in, and areas' totals."""
    area_totals = {}
    if subtotals is not None:
        if result not in _SUMMED:
            by_area = {name: subtotals.by_area(it) for name, it in areas_of(rows).items()}
            _SUMMED[result] = subtotals.by_feeder(), by_area
        table, area_totals = _SUMMED[result][0].copy(), _SUMMED[result][1]
        owners = subtotals.forecast.outlook.timeline.coming_feeders
    else:
        table, owners = _by_row(result.table, rows), np.arange(len(rows))
    if not np.isnan(place := places_of(rows)).all():
        table["latitude"], table["longitude"] = place[:, np.searchsorted(owners, table.index)]
    return table, owners, area_totals


def _by_row(results: pd.DataFrame, rows: Panel) -> pd.DataFrame:
    table = results.iloc[:, results.columns.get_loc("rate") :].drop(columns="rank")
    table = table.astype(float).astype({"extrapolated": bool}).reset_index(drop=True)
    named = rows.roles.id in rows.headings
    table.insert(0, "name", rows.feeders.texts if named else [f"Row {it}" for it in rows.index])
    if rows.roles.time in rows.headings:
        table["period"] = pd.Series(rows.headings[str(rows.roles.time)]).array
    if rows.roles.exposure is not None:
        table["exposure"] = rows.exposure
    return ranked(table)
