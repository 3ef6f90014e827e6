"""What stands behind a forecast or a prediction: each feeder's figures, reasons and record."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder_rbf.forecasting.explanation.partial_dependence import Curve, curves_of, doubled_length
from feeder_rbf.forecasting.explanation.past import OwnRecords, last_trims, own_records
from feeder_rbf.forecasting.explanation.places import places_of
from feeder_rbf.forecasting.explanation.reasons import Reason, Sample, reasons_of
from feeder_rbf.forecasting.explanation.subtotals import Subtotals, ranked, subtotals_of
from feeder_rbf.forecasting.forecast import Forecast
from feeder_rbf.forecasting.prediction import Prediction
from feeder_rbf.model.areas import areas_of
from feeder_rbf.model.model import FeederModel
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.values import Labels

# More would make a page slow to open.
MOST_PROFILES = 50_000


@dataclass(frozen=True)
class Profiles:
    """A forecast of counts has a profile for each feeder, and any other result one for each row.

    `table` has them all, by rank. The reasons and records have the first `MOST_PROFILES`.
    """

    model: FeederModel
    rows: Panel
    table: pd.DataFrame
    areas: dict[str, Labels]  # for all of the table
    start: float  # the failures that the reasons multiply
    reasons: list[Reason]
    records: OwnRecords | None
    curves: list[Curve]
    doubled_length: float | None
    unexamined: int  # how many inputs are too weak to have a curve
    location: list[str]  # the features that together say where a feeder is
    subtotals: Subtotals | None
    trims: dict[str, np.ndarray]  # as `last_trims` gives them

    def spread_by_location(self) -> float | None:
        """Return the effect of a location that one in ten passes, over one that nine in ten do."""
        effects = [reason.effects for reason in self.reasons if reason.kind == "location"]
        low, high = pd.Series(effects[0] if effects else [np.nan]).quantile([0.1, 0.9])
        return high / low if low > 0 else None

    def named_feeders(self) -> pd.DataFrame:
        """Return the ranked table with its areas, for other tools, in the user's own names."""
        roles = self.rows.roles
        areas = {name: own.texts for name, own in self.areas.items() if name not in self.table}
        return _renamed(
            self.table.assign(**areas), {"name": roles.id, "exposure": roles.exposure_label}
        )

    def named_areas(self) -> dict[str, pd.DataFrame]:
        areas = self.subtotals.areas if self.subtotals else {}
        return {name: _renamed(totals, {"name": name}) for name, totals in areas.items()}


def _renamed(table: pd.DataFrame, names: Mapping[str, str | None]) -> pd.DataFrame:
    free = {old: new for old, new in names.items() if new is not None and new not in table}
    return table.rename(columns=free).reset_index(drop=True)


def profile(result: Prediction | Forecast, threshold: float | None = None) -> Profiles:
    """A forecast's periods each get their chance of more failures than `threshold`."""
    if isinstance(result, Prediction):
        model, rows, seen = result.model, result.panel, result.panel
    else:
        outlook = result.outlook
        model, rows, seen = outlook.model, outlook.coming, outlook.timeline.panel
    # `owners` gives each row's entry in the table's index.
    if isinstance(result, Forecast) and result.adds_up:
        subtotals = subtotals_of(result, threshold)
        table, owners = subtotals.feeders.copy(), outlook.timeline.coming_feeders
    else:
        subtotals = None
        table, owners = _by_row(result.table, rows), np.arange(len(rows))
    firsts = np.searchsorted(owners, table.index)
    if not np.isnan(places := places_of(rows)).all():
        table["latitude"], table["longitude"] = places[:, firsts]
    top, top_rows = table.iloc[:MOST_PROFILES], rows.take(firsts[:MOST_PROFILES])
    if isinstance(result, Prediction):
        sample = Sample(model, top_rows, np.arange(len(top)), len(top), result.n_kernels)
        start, reasons = _predicted_reasons(sample, history=result.history)
        trims = last_trims(rows, None)
    else:
        units = top.index.get_indexer(owners)
        kept = np.flatnonzero(units >= 0)
        sample = Sample(model, result.distribution.rows.take(kept), units[kept], len(top))
        start, reasons = _forecast_reasons(sample, result, kept)
        trims = last_trims(rows, outlook.timeline)
    has_length = any(reason.kind == "length" for reason in reasons)
    n_located = len(model.encoder.spans.keys() & sample.location)
    records = None
    if model.history and len(model.history.records.counts):
        records = own_records(model.history, top_rows)
    return Profiles(
        model=model,
        rows=rows,
        table=table,
        areas={name: labels[firsts] for name, labels in areas_of(rows).items()},
        start=start,
        reasons=reasons,
        records=records,
        curves=curves_of(sample, top["expected_failures"].to_numpy(), seen, result.level),
        doubled_length=doubled_length(sample) if has_length else None,
        unexamined=len(model.encoder.features) - len(sample.strongest) - n_located,
        location=sample.location,
        subtotals=subtotals,
        trims={name: years[firsts[:MOST_PROFILES]] for name, years in trims.items()},
    )


def _predicted_reasons(sample: Sample, *, history: bool) -> tuple[float, list[Reason]]:
    rates = sample.model.feature_rates(sample.rows, sample.n_kernels)
    effects = sample.model.expect(sample.rows, rates, history=history).effects
    return reasons_of(sample, rates, {"record": effects.feeder, "trend": effects.level}, {})


def _forecast_reasons(
    sample: Sample, forecast: Forecast, kept: np.ndarray
) -> tuple[float, list[Reason]]:
    """`kept` gives the sample's places among the coming rows."""
    outlook, expectation = forecast.outlook, forecast.distribution.expectation
    own, coming = expectation.effects.feeder[kept], outlook.coming
    work = outlook.changes.failures[kept] if outlook.changes else np.ones(len(kept))
    later = {
        "record": np.divide(own, work, out=np.ones(len(kept)), where=work > 0),
        "trend": expectation.effects.level[kept],
        "work": work,
    }
    assumed = {name: ~given[kept] for name, given in outlook.weather.given.items()}
    for age in coming.roles.ageing:
        assumed[age] = outlook.timeline.assumed_resets(coming, age)[kept]
    return reasons_of(sample, expectation.feature_rates[kept], later, assumed)


def _by_row(results: pd.DataFrame, rows: Panel) -> pd.DataFrame:
    table = results.iloc[:, results.columns.get_loc("rate") :].drop(columns="rank")
    table = table.astype(float).astype({"extrapolated": bool}).reset_index(drop=True)
    named = rows.roles.id in rows.headings
    table.insert(
        0, "name", rows.feeders.texts if named else [f"Row {number}" for number in rows.index]
    )
    if rows.roles.time in rows.headings:
        table["period"] = pd.Series(rows.headings[str(rows.roles.time)]).array
    if rows.roles.exposure is not None:
        table["exposure"] = rows.exposure
    return ranked(table)
