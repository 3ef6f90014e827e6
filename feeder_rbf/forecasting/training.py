"""`train`, and the fit of a feeder model to a panel."""

import os
import warnings
from dataclasses import replace
from typing import Unpack

import numpy as np

from feeder_rbf._errors import InputError, setting
from feeder_rbf._results import Progress, as_notes, counted, warning
from feeder_rbf.forecasting.features import fit_encoder
from feeder_rbf.forecasting.history import fit_history
from feeder_rbf.forecasting.intervals import Residuals, fit_dispersion, fit_residuals
from feeder_rbf.forecasting.model import FeederModel
from feeder_rbf.forecasting.summary import Training, held_out_score
from feeder_rbf.panel.intake import Stated, learning_panel
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.roles import Names
from feeder_rbf.rbf import RBFRegressor
from feeder_rbf.tables import ReadingOptions, Source, refuse_overwriting


def train(
    table: Source,
    target: str,
    *,
    exposure: str | None = None,
    id: str | None = None,
    time: str | None = None,
    features: Names = None,
    target_is_rate: bool = False,
    group: Names = None,
    outcomes: Names = None,
    ageing: Names = None,
    weather: Names = None,
    raises: Names = None,
    lowers: Names = None,
    place: Names = None,
    method: str = "refined",
    max_iter: int = 5000,
    seed: int = 0,
    jobs: int = 1,
    out: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
    sheet: str | None = None,
    **reading: Unpack[ReadingOptions],
) -> FeederModel:
    """Learn failure rates from a table with a row for each feeder and period.

    Parameters
    ----------
    table : A file or a DataFrame.
    target : The column of failures: a count with `exposure`, and otherwise a rate.
    exposure, id, time : The columns of overhead miles, of feeders' names and of periods.
    features : The columns to learn from. By default all the others, except outcomes.
    target_is_rate : The target is already divided by the exposure.
    group : Labels that feeders share, such as a substation. By default, text with many values.
    outcomes : Columns that are known only once the failures are, besides `observed_*`.
    ageing, weather : Features that grow with time, and those that are a period's weather.
        By default they are found from the table.
    raises, lowers : Features that can only raise the rate, or only lower it.
    place : The features that are a latitude and a longitude, if their names do not say.
    method, max_iter, seed, jobs : The search's settings, as for `RBFRegressor`.
    out : Where to save the model.
    progress : Called as `progress(done, total)`.
    sheet, **reading : As for `read_table`.

    Returns
    -------
    The model, as `load_model` gives it. Its `notes` say what was found in the table.
    """
    if jobs == 0:
        raise InputError(f"{setting('jobs')} is 0. Give a number of cores, or -1 for all of them.")
    if out is not None and os.path.isdir(out):
        raise InputError(f"Cannot write {out}: it is a folder. Give a file name.")
    refuse_overwriting([out], [table])
    stated = Stated(
        target,
        exposure,
        id,
        time,
        features,
        target_is_rate,
        group,
        outcomes,
        ageing,
        weather,
        raises,
        lowers,
        place,
    )
    panel = learning_panel(table, stated, sheet, reading)
    regressor = RBFRegressor(method=method, max_iter=max_iter, n_jobs=jobs, random_state=seed)
    model = fit(panel.take(panel.recorded), regressor, progress)
    if out is not None:
        model.save(out)
    return model


def fit(panel: Panel, regressor: RBFRegressor, progress: Progress | None = None) -> FeederModel:
    """Fit `regressor` to recorded rows, then the scatter around it and each feeder's history."""
    encoder = fit_encoder(panel)
    roles, inputs = panel.roles.keeping(encoder.spans), encoder.encode(panel)
    with warnings.catch_warnings():
        # A note says this in the user's terms.
        warnings.filterwarnings("ignore", ".*none is held out")
        regressor.set_params(loss=roles.loss).fit(
            inputs, panel.rates, sample_weight=panel.exposure, groups=panel.units, progress=progress
        )
    fitted = regressor.predict(inputs).astype(float)
    scatter: float | Residuals
    history = None
    if roles.exposure is None:
        scatter = _residuals(panel, regressor, fitted)
    else:
        expected = fitted * panel.exposure
        scatter = _dispersion(panel, regressor, expected)
        if roles.id is not None and roles.time is not None:
            history = fit_history(panel.feeders.keys, panel.times, panel.counts, expected)
    training = Training(
        rows=len(panel),
        target_total=float(panel.counts.sum()),
        negative_targets=bool(panel.counts.min() < 0),
        last_time=float(np.nanmax(panel.times)) if panel.dated.any() else None,
    )
    calendar = panel.calendar if panel.dated.any() else None
    model = FeederModel(roles, calendar, encoder, regressor, scatter, history, training)
    model = replace(model, held_out=held_out_score(panel, regressor))
    return replace(model, notes=as_notes([*panel.notes, *encoder.notes(panel), *_notes(model)]))


def _residuals(panel: Panel, regressor: RBFRegressor, fitted: np.ndarray) -> Residuals:
    held = regressor.validation_mask_
    if held.sum() < 2:
        return fit_residuals(panel.rates, np.full(len(fitted), panel.rates.mean()))
    return fit_residuals(panel.rates[held], regressor.validation_predictions_)


def _dispersion(panel: Panel, regressor: RBFRegressor, expected: np.ndarray) -> float:
    """Take the wider of two estimates: fitted rows flatter the model, and held-out rows are few."""
    held = regressor.validation_mask_
    held_expected = regressor.validation_predictions_ * panel.exposure[held]
    return max(
        fit_dispersion(panel.counts, expected),
        fit_dispersion(panel.counts[held], held_expected),
    )


def _notes(model: FeederModel) -> list[str]:
    notes: list[str] = []
    if model.held_out is None:
        notes.append(
            warning("There are too few rows or feeders to hold any out, so it is untested.")
        )
    elif model.held_out.explained <= 0:
        notes.append(
            warning(
                "On the held-out rows, these features do no better than one flat rate. With few"
                " feeders that can be chance; `compare` tests on all of them."
            )
        )
    if model.history is None:
        needed = ", ".join(map(setting, ("exposure", "id", "time")))
        return [*notes, f"The model keeps no feeder history: that takes {needed}."]
    if not model.history.records.follows_own().any():
        return [*notes, "No feeder has two periods, so history will not change any prediction."]
    return [
        *notes,
        f"The model keeps the history of {counted(len(model.history.names), 'feeder')}.",
    ]
