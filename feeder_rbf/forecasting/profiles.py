"""What stands behind a forecast or a prediction: each feeder's figures, reasons and record."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder_rbf.forecasting.effects import (
    Curve,
    Reason,
    Sample,
    curves_of,
    doubled_length,
    input_reasons,
    sample_of,
)
from feeder_rbf.forecasting.forecast import Forecast
from feeder_rbf.forecasting.history import Blend
from feeder_rbf.forecasting.model import FeederModel
from feeder_rbf.forecasting.past import OwnRecords, own_records
from feeder_rbf.forecasting.prediction import Prediction
from feeder_rbf.forecasting.subtotals import Subtotals, areas_of, ranked
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.values import Labels

# More would make a page slow to open.
MOST_PROFILES = 50_000


@dataclass(frozen=True)
class Profiles:
    """A forecast of counts has a profile for each feeder, and any other result one for each row.

    `table` has them all, in order of rank. The other arrays have the first `MOST_PROFILES`.
    """

    model: FeederModel
    table: pd.DataFrame
    places: np.ndarray | None  # latitudes and longitudes, of shape (2, profiles)
    areas: dict[str, Labels]
    area_totals: dict[str, pd.DataFrame]  # empty unless the profiles are feeders
    reasons: list[Reason]
    records: OwnRecords | None
    curves: list[Curve]
    doubled_length: float | None


def profile(result: Prediction | Forecast) -> Profiles:
    if isinstance(result, Prediction):
        model, rows, seen = result.model, result.panel, result.panel
    else:
        outlook = result.outlook
        model, rows, seen = outlook.model, outlook.coming, outlook.timeline.panel
    areas, area_totals = areas_of(rows), {}
    if isinstance(result, Forecast) and result.system is not None:
        subtotals = Subtotals.of(result)
        table, owners = subtotals.by_feeder(), outlook.timeline.coming_feeders
        area_totals = {name: subtotals.by_area(labels) for name, labels in areas.items()}
    else:
        table, owners = _by_row(result.table, rows), np.arange(len(rows))
    top = table.index[:MOST_PROFILES]
    firsts = np.searchsorted(owners, top)
    own = rows.take(firsts)
    if isinstance(result, Prediction):
        sample = Sample(model, own, np.arange(len(top)), len(top), result.n_kernels)
    else:
        sample = sample_of(outlook, top.get_indexer(owners), len(top))

    rates = model.feature_rates(sample.rows, sample.n_kernels)
    blend = model.expect(sample.rows, rates, history=result.history).blend
    lengths = rows.exposure[rows.exposure > 0]
    reasons = input_reasons(sample, float(np.median(lengths)) if len(lengths) else 1.0)
    has_length = any(reason.kind == "length" for reason in reasons)
    place = [own.numbers(name) for name in model.roles.place if name in own.features]
    history = model.history
    return Profiles(
        model=model,
        table=table,
        places=np.array(place) if len(place) == 2 else None,
        areas={name: labels[firsts] for name, labels in areas.items()},
        area_totals=area_totals,
        reasons=reasons + _history_reasons(sample, blend),
        records=own_records(history, own) if history and len(history.records.counts) else None,
        curves=curves_of(sample, table["expected_failures"].to_numpy()[: len(top)], seen),
        doubled_length=doubled_length(sample) if has_length else None,
    )


def _by_row(results: pd.DataFrame, rows: Panel) -> pd.DataFrame:
    table = results.iloc[:, results.columns.get_loc("rate") :].drop(columns="rank")
    table = table.astype(float).reset_index(drop=True)
    named = rows.roles.id in rows.headings
    table.insert(0, "name", rows.feeders.texts if named else [f"Row {it}" for it in rows.index])
    if rows.roles.time in rows.headings:
        table["period"] = np.asarray(rows.headings[rows.roles.time], object)
    if rows.roles.exposure is not None:
        table["exposure"] = rows.exposure
    return ranked(table)


def _history_reasons(sample: Sample, blend: Blend) -> list[Reason]:
    levels = np.broadcast_to(blend.levels, len(sample.rows))
    parts = {"record": blend.factors / levels, "trend": levels}
    return [Reason(kind, "", sample.means(it)) for kind, it in parts.items() if (it != 1).any()]
