"""Fitting a feeder model to observations, and scoring it on the rows that it held out."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from feeder_rbf.forecasting import scores
from feeder_rbf.forecasting.columns import Columns, numbers_in
from feeder_rbf.forecasting.features import Encoder, NumberFeature
from feeder_rbf.forecasting.history import fit_history
from feeder_rbf.forecasting.intervals import Residuals, fit_dispersion, fit_residuals
from feeder_rbf.forecasting.model import FeederModel, Training
from feeder_rbf.forecasting.observations import Observations, rows
from feeder_rbf.rbf import RBFRegressor
from feeder_rbf.tables.names import listing

# Rounding apart, no honest feature follows the outcome this closely.
_COPY_CORRELATION = 0.9999
_FEWEST_ROWS_TO_JUDGE = 20
_UNKNOWN = (np.nan, np.nan)


@dataclass(frozen=True)
class HeldOutScore:
    """The chosen network's loss beside a flat rate's, on rows that neither was fitted to."""

    measure: str
    rows: int
    network: float
    flat: float
    explained: float  # the share of the flat rate's deviance, or squared error; NaN if it has none
    standard_error: float  # of that share, from how the held-out feeders differ


def train(
    observed: Observations,
    columns: Columns,
    encoder: Encoder,
    regressor: RBFRegressor,
    progress: Callable[[int, int], None] | None = None,
) -> FeederModel:
    """Fit `regressor`, then the scatter of outcomes around it and each feeder's history."""
    inputs = encoder.encode(observed.table)
    regressor.set_params(loss=columns.loss).fit(
        inputs,
        observed.rates,
        sample_weight=observed.exposure,
        groups=observed.groups,
        progress=progress,
    )
    fitted = regressor.predict(inputs).astype(float)
    training = Training(
        len(observed), float(observed.counts.sum()), bool(observed.counts.min() < 0)
    )
    if columns.exposure is None:
        residuals = _residuals(observed, regressor, fitted)
        return FeederModel(columns, encoder, regressor, residuals, None, training)
    expected, history = fitted * observed.exposure, None
    if observed.feeders is not None and observed.periods is not None:
        history = fit_history(observed.feeders, observed.periods, observed.counts, expected)
    dispersion = _dispersion(observed, regressor, expected)
    return FeederModel(columns, encoder, regressor, dispersion, history, training)


def _residuals(observed: Observations, regressor: RBFRegressor, fitted: np.ndarray) -> Residuals:
    held = regressor.validation_mask_
    if held.sum() < 2:
        return fit_residuals(observed.rates, np.full(len(fitted), observed.rates.mean()))
    return fit_residuals(observed.rates[held], regressor.validation_predictions_)


def _dispersion(observed: Observations, regressor: RBFRegressor, expected: np.ndarray) -> float:
    """Take the wider of two estimates: fitted rows flatter the model, and held-out rows are few."""
    held = regressor.validation_mask_
    held_expected = regressor.validation_predictions_ * observed.exposure[held]
    return max(
        fit_dispersion(observed.counts, expected),
        fit_dispersion(observed.counts[held], held_expected),
    )


def held_out_score(observed: Observations, regressor: RBFRegressor) -> HeldOutScore | None:
    """Score a regressor that `train` has just fitted; None if it could hold nothing out."""
    held, predicted = regressor.validation_mask_, regressor.validation_predictions_
    if not held.any():
        return None
    counts, exposure = observed.counts[held], observed.exposure[held]
    flat = scores.flat_rate(observed.counts[~held], observed.exposure[~held])
    guesses = [predicted, np.full(len(counts), flat)]
    groups = np.arange(len(counts)) if observed.groups is None else observed.groups[held]
    if regressor.loss == "poisson":
        measure = "Poisson deviance"
        expected = (scores.expected_counts(rate, exposure) for rate in guesses)
        losses = [scores.poisson_deviances(counts, one) for one in expected]
        network, flat = (loss.sum() / exposure.sum() for loss in losses)
    else:
        measure, losses = "RMSE", [(counts - rate) ** 2 for rate in guesses]
        network, flat = (scores.rmse(counts, rate) for rate in guesses)
    explained = _explained(losses[0], losses[1], groups) if observed.counts.any() else _UNKNOWN
    return HeldOutScore(measure, len(counts), network, flat, *explained)


def _explained(own: np.ndarray, flat: np.ndarray, groups: np.ndarray) -> tuple[float, float]:
    """Return the share of the flat rate's loss that is removed, and a ratio's standard error."""
    if not flat.sum() > 0:
        return _UNKNOWN
    ratio = own.sum() / flat.sum()
    misfits = np.bincount(np.unique(groups, return_inverse=True)[1], own - ratio * flat)
    if len(misfits) < 2:
        return 1 - ratio, np.nan
    return 1 - ratio, np.sqrt(len(misfits)) * misfits.std(ddof=1) / flat.sum()


def training_notes(observed: Observations, columns: Columns, encoder: Encoder) -> list[str]:
    """Say what will be learned from, what was left out or filled, and what looks wrong."""
    names = listing((feature.name for feature in encoder.features), 30)
    notes = [
        *observed.notes(),
        *encoder.notes(observed.table),
        f"Learning {columns.target!r} from {rows(len(observed))} of {names}.",
    ]
    if not observed.counts.any():
        notes.append(
            f"Warning: {columns.target!r} is zero in every row, so every rate will be too."
        )
    elif columns.exposure is None and not (observed.counts % 1).any():
        notes.append(
            f"Without --exposure, {columns.target!r} is taken as a rate. If it counts failures,"
            " name the column of miles with --exposure, which suits counts much better."
        )
    return notes + [
        f"Warning: the feature {feature.name!r} repeats the outcome, so the model will look perfect"
        " and forecast nothing. Leave it out with --features."
        for feature in encoder.features
        if isinstance(feature, NumberFeature) and _repeats_outcome(observed, feature.name)
    ]


def _repeats_outcome(observed: Observations, name: str) -> bool:
    values = numbers_in(observed.table, name)
    return _moves_with(values, observed.counts) or _moves_with(values, observed.rates)


def _moves_with(values: np.ndarray, outcome: np.ndarray) -> bool:
    present = ~np.isnan(values)
    values, outcome = values[present], outcome[present]
    if len(values) < _FEWEST_ROWS_TO_JUDGE or np.ptp(values) == 0 or np.ptp(outcome) == 0:
        return False
    return np.corrcoef(values / np.ptp(values), outcome / np.ptp(outcome))[0, 1] > _COPY_CORRELATION
