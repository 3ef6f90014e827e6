"""The planner's page: a ranked table of feeders, each with its reasons and its record."""

import os
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from feeder_rbf.forecasting.features import NumberFeature
from feeder_rbf.forecasting.forecast import Forecast, SystemForecast
from feeder_rbf.forecasting.prediction import Prediction
from feeder_rbf.forecasting.profiles import Profiles, profile
from feeder_rbf.report.page import COLOURS, figure_style, svg_uri, write_page


def write_feeders_page(path: str | os.PathLike[str], result: Prediction | Forecast) -> None:
    profiles, title, figure = profile(result), "Predicted failures by feeder", None
    panel = result.panel if isinstance(result, Prediction) else result.outlook.coming
    if isinstance(result, Forecast):
        title = f"Failure forecast for {panel.span(panel.periods)}"
        if result.system is not None and len(result.system.by_weather):
            figure = svg_uri(_weather_figure(result.system, result.level))
    write_page(
        path,
        "feeders.html",
        heading=title,
        source=os.path.basename(panel.source),
        columns=profiles.model.roles,
        level=f"{100 * result.level:g}%",
        notes=[note.shown for note in result.notes],
        summary=result.summary(),
        figure=figure,
        n_rows=profiles.n_rows,
        n_shown=len(profiles.predictions),
        data=_data(profiles),
    )


def _data(profiles: Profiles) -> dict[str, Any]:
    """Lay the rows out by column, for the page's script."""
    model, table = profiles.model, profiles.predictions
    labels = table.iloc[:, : table.columns.get_loc("rate")]
    roles = {"name": model.roles.id, "period": model.roles.time}
    rows: dict[str, list[Any]] = {"name": [f"Row {number}" for number in table.index]}
    rows |= {role: _texts(labels[name]) for role, name in roles.items() if name in labels}
    rows |= {name: _numbers(table[name]) for name in table.columns[labels.shape[1] :]}
    rows |= {"factor": _numbers(profiles.factors), "level": _numbers(profiles.levels)}
    if model.roles.exposure is not None:
        rows["exposure"] = _numbers(profiles.exposure)
    features = [
        {
            "name": feature.name,
            "typical": feature.median if isinstance(feature, NumberFeature) else None,
            "values": (_numbers if isinstance(feature, NumberFeature) else _texts)(
                profiles.values[feature.name]
            ),
            "effects": _numbers(profiles.effects[:, at], digits=3),
            "outside": np.flatnonzero(profiles.outside[:, at]).tolist(),
        }
        for at, feature in enumerate(model.encoder.features)
    ]
    return {
        "exposureName": model.roles.exposure,
        "rows": rows,
        "features": features,
        "records": _records(profiles),
    }


def _records(profiles: Profiles) -> dict[str, list[Any]] | None:
    """Return just the records that the page's rows refer to."""
    if profiles.model.history is None:
        return None
    records, spans = profiles.model.history.records, profiles.record_spans
    edges = [np.bincount(ends, minlength=len(records.counts) + 1) for ends in spans.T]
    wanted = np.flatnonzero(np.cumsum(edges[0] - edges[1]) > 0)
    return {
        "spans": np.searchsorted(wanted, spans).tolist(),
        "periods": records.periods[wanted].round(2).tolist(),
        "counts": _numbers(records.counts[wanted]),
        "expected": _numbers(records.expected[wanted], digits=3),
    }


def _numbers(values: np.ndarray | pd.Series, digits: int = 6) -> list[float | None]:
    plain = pd.Series(values).to_numpy(float, na_value=np.nan).tolist()
    return [float(f"{value:.{digits}g}") if np.isfinite(value) else None for value in plain]


def _texts(values: pd.Series) -> list[str]:
    return values.astype(str).where(values.notna(), "").tolist()


@figure_style()
def _weather_figure(system: SystemForecast, level: float) -> Figure:
    figure = Figure(figsize=(5.6, 2.9))
    axes = figure.subplots()
    totals = system.by_weather
    axes.axhspan(system.lower, system.upper, color="#e4e8ec", label=f"{100 * level:g}% interval")
    axes.axhline(system.expected, color="#555555", label="Expected")
    axes.plot(totals.index, totals, "o", color=COLOURS[0], label="In that weather")
    axes.set(xlabel="Year whose weather comes again", ylabel="Failures, all feeders")
    axes.set_ylim(0, 1.08 * max(system.upper, totals.max(), 1))
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True))
    figure.legend(loc="outside upper center", ncols=3)
    return figure
