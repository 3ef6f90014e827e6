"""What a model learned from, and how it did on the rows that it held out."""

import math
from dataclasses import dataclass

import numpy as np

from feeder_rbf.model import scores
from feeder_rbf.panel.panel import Panel
from feeder_rbf.rbf.plain_data import Count, Real

_UNKNOWN = (np.nan, np.nan)


@dataclass(frozen=True)
class Training:
    rows: Count
    target_total: Real
    negative_targets: bool
    last_time: Real | None  # when the latest period on record starts, in years

    @classmethod
    def of(cls, panel: Panel) -> "Training":
        last_time = float(np.nanmax(panel.times)) if panel.dated.any() else None
        return cls(len(panel), float(panel.counts.sum()), bool(panel.counts.min() < 0), last_time)


@dataclass(frozen=True)
class HeldOutScore:
    """The chosen network's loss beside a flat rate's, on rows that neither was fitted to."""

    measure: str
    rows: int
    network: float
    flat: float
    explained: float  # the share of the flat rate's deviance, or squared error; NaN if it has none
    standard_error: float  # of that share, from how the held-out feeders differ

    def sentences(self) -> list[str]:
        said = [
            f"Held-out {self.measure} on {self.rows:,} rows: {self.network:#.5g},"
            f" against {self.flat:#.5g} for a flat rate."
        ]
        if not math.isnan(self.explained):
            name, error = "R2" if self.measure == "RMSE" else "D2", self.standard_error
            said.append(
                f"{name}, the share of the flat rate's loss that it explains: {self.explained:.3f}"
                + ("." if math.isnan(error) else f" (standard error {error:.3f}).")
            )
        return said


def held_out_score(
    panel: Panel, held: np.ndarray, rates: np.ndarray, sets: np.ndarray | None
) -> HeldOutScore | None:
    """Score the rates of rows that were held out in `sets`; None if there were none."""
    if not held.any():
        return None
    due = panel.exposure
    counts, flat = panel.counts[held], scores.flat_rate(panel.counts[~held], due[~held])
    groups = np.arange(len(counts)) if sets is None else sets[held]
    if panel.roles.loss == "poisson":
        measure = "Poisson deviance"
        expected = (scores.expected_counts(np.asarray(rate), due[held]) for rate in (rates, flat))
        losses = [scores.poisson_deviances(counts, one) for one in expected]
        network, flat = (loss.sum() / due[held].sum() for loss in losses)
    else:
        measure, losses = "RMSE", [(counts - rate) ** 2 for rate in (rates, flat)]
        network, flat = (np.sqrt(loss.mean()) for loss in losses)
    explained = _explained(losses[0], losses[1], groups) if panel.counts.any() else _UNKNOWN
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
