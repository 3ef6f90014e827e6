"""Zero-order Sugeno inference over low, medium and high sets, and its tuning by gradient descent.

An input's sets are triangles that sum to one, fixed by where each peaks; low and high stay at
one beyond their peaks. The first few inputs form a full grid of rules, each firing with the
product of its memberships. Every further input adds three rules of its own, which adjust the
grid's answer. So the rule count grows linearly, not exponentially.

Inputs arrive scaled so that their usual range is 0 to 1, and the target so that it is near 1.
"""

import itertools
from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np
from sklearn.linear_model import Ridge

from feeder_rbf.baselines.rows import WeightedRows

SETS = ("low", "medium", "high")
N_SETS = len(SETS)

_USUAL_RANGE = (0.02, 0.98)
_EVEN_PEAKS = np.array([[0, 0.5, 1]])
_NARROWEST_GAP = 0.05  # between two peaks
_LARGEST_BATCH = 4096
_LARGEST_LOG_RATE = 30.0
_PATIENCE = 60
# A single rule moves more slowly than what many rules share, which keeps it from fitting noise.
_STEP_SIZES = (0.002, 0.01, 0.01, 0.002)  # in the order of RuleBase's fields


class RuleBase(NamedTuple):
    """A grid rule concludes `base`, plus the effects of its sets, plus its own `offset`.

    Tuning shared effects lets a rule that few rows fire learn from its neighbours.
    """

    peaks: np.ndarray  # (n_inputs, 3), rising along each row
    base: np.ndarray  # ()
    effects: np.ndarray  # (n_inputs, 3)
    offsets: np.ndarray  # (3,) * n_grid_inputs

    def grid_consequents(self) -> np.ndarray:
        shared = reduce(np.add.outer, self.effects[: self.offsets.ndim])
        return self.base + shared + self.offsets


def memberships(X: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    """Return each row's degree in each input's sets, shaped (n_inputs, 3, n_rows)."""
    past_low, past_medium = _ramps(X, peaks).transpose(1, 0, 2)
    return np.stack([1 - past_low, past_low - past_medium, past_medium], axis=1)


def firing_strengths(degrees: np.ndarray) -> np.ndarray:
    """Return the strength of every rule of the grid over these inputs, as (n_rules, n_rows)."""
    n_rows = degrees.shape[-1]
    strengths = np.ones((1, n_rows))
    for sets in degrees:
        strengths = (strengths[:, None] * sets).reshape(-1, n_rows)
    return strengths


def infer(rules: RuleBase, X: np.ndarray) -> np.ndarray:
    """Return the rules' answer. A grid's strengths sum to one, so it is their weighted mean."""
    degrees = memberships(X, rules.peaks)
    own = rules.offsets.ravel() @ firing_strengths(degrees[: rules.offsets.ndim])
    return rules.base + np.tensordot(rules.effects, degrees) + own


def gradient(rules: RuleBase, X: np.ndarray, by_answer: np.ndarray) -> RuleBase:
    """Return a loss's gradient, given its derivative by each row's answer."""
    degrees = memberships(X, rules.peaks)
    grid = degrees[: rules.offsets.ndim]
    by_degree = rules.effects[:, :, None] * by_answer
    for position in range(len(grid)):
        others = firing_strengths(np.delete(grid, position, axis=0))
        offsets = np.moveaxis(rules.offsets, position, 0).reshape(N_SETS, -1)
        by_degree[position] += offsets @ others * by_answer
    return RuleBase(
        peaks=_by_peaks(X, rules.peaks, by_degree),
        base=by_answer.sum(),
        effects=degrees @ by_answer,
        offsets=(firing_strengths(grid) @ by_answer).reshape(rules.offsets.shape),
    )


def _ramps(X: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    """Return how far each value has come from one peak to the next: (n_inputs, 2, n_rows)."""
    ramps = (X.T[:, None, :] - peaks[:, :-1, None]) / np.diff(peaks)[:, :, None]
    return np.clip(ramps, 0, 1)


def _by_peaks(X: np.ndarray, peaks: np.ndarray, by_degree: np.ndarray) -> np.ndarray:
    ramps = _ramps(X, peaks)
    sloping = (ramps > 0) & (ramps < 1)
    by_ramp = np.diff(by_degree, axis=1) * sloping / np.diff(peaks)[:, :, None]
    by_peak = np.zeros_like(peaks)
    by_peak[:, :-1] -= (by_ramp * (1 - ramps)).sum(axis=2)
    by_peak[:, 1:] -= (by_ramp * ramps).sum(axis=2)
    return by_peak


def usual_range(rows: WeightedRows) -> tuple[np.ndarray, np.ndarray]:
    """Return where each input's low set starts out, and the distance from there to high."""
    low, high = rows.quantiles(_USUAL_RANGE)
    rare = low == high
    low = np.where(rare, rows.X.min(axis=0), low)
    high = np.where(rare, rows.X.max(axis=0), high)
    return low, np.where(high > low, high - low, 1.0)


def by_strength(rows: WeightedRows, directions: np.ndarray) -> np.ndarray:
    """Return the inputs that vary: those of known direction first, then by what each explains."""
    degrees = (
        memberships(rows.X[:, [column]], _EVEN_PEAKS)[0] for column in range(len(directions))
    )
    residuals = rows.weight * (rows.y - rows.mean(rows.y))
    explained = [np.sum((sets @ residuals) ** 2 / (sets @ rows.weight + 1)) for sets in degrees]
    order = np.lexsort((-np.round(explained, 9), directions == 0))
    varying = order[np.ptp(rows.X, axis=0)[order] > 0]
    return varying if len(varying) else order[:1]


def seed(rows: WeightedRows, directions: np.ndarray, n_grid_inputs: int, loss: str) -> RuleBase:
    """Return rules that rise or fall steadily with each input, and are right on average."""
    medians = rows.quantiles(0.5)
    middles = np.where((medians > 0) & (medians < 1), np.clip(medians, 0.2, 0.8), 0.5)
    peaks = np.column_stack([np.zeros_like(middles), middles, np.ones_like(middles)])
    effects = _slopes(rows, directions)[:, None] * (peaks - middles[:, None])
    rules = RuleBase(peaks, np.zeros(()), effects, np.zeros((N_SETS,) * n_grid_inputs))
    mean = rows.mean(output(rules, rows.X, loss))
    return rules._replace(base=-np.log(mean) if loss == "poisson" else -mean)


def output(rules: RuleBase, X: np.ndarray, loss: str) -> np.ndarray:
    """Return the scaled target. Under the Poisson loss, rules conclude its logarithm."""
    starts = range(0, len(X), _LARGEST_BATCH)
    answers = np.concatenate([infer(rules, X[start : start + _LARGEST_BATCH]) for start in starts])
    if loss == "poisson":
        return np.exp(np.clip(answers, -_LARGEST_LOG_RATE, _LARGEST_LOG_RATE))
    return answers


def descend(
    rules: RuleBase, rows: WeightedRows, loss: str, random_state: np.random.RandomState
) -> Iterator[RuleBase]:
    """Yield the rule base after each step of Adam, without end.

    The parameters of a kind share one step scale, so that a rule which few rows fire moves little.
    """
    first_moment = [np.zeros_like(part) for part in rules]
    second_moment = [np.zeros_like(part) for part in rules]
    for step in itertools.count(1):
        large = len(rows) > _LARGEST_BATCH
        batch = rows[random_state.randint(len(rows), size=_LARGEST_BATCH)] if large else rows
        # Both losses have this derivative, up to a constant factor.
        errors = (output(rules, batch.X, loss) - batch.y) * batch.weight / batch.weight.sum()
        moved = []
        for kind, slope in enumerate(gradient(rules, batch.X, errors)):
            first_moment[kind] += 0.1 * (slope - first_moment[kind])
            second_moment[kind] += 0.001 * (np.mean(slope**2) - second_moment[kind])
            size = np.sqrt(second_moment[kind] / (1 - 0.999**step)) + 1e-8
            moved.append(
                rules[kind] - _STEP_SIZES[kind] * first_moment[kind] / (1 - 0.9**step) / size
            )
        rules = RuleBase(_in_order(moved[0]), *moved[1:])
        yield rules


def best_step_count(steps: Iterator[RuleBase], validation: WeightedRows, loss: str) -> int:
    """Return after how many of `steps` the validation loss is least."""
    best_loss = np.inf
    best = 0
    for count, rules in enumerate(steps, start=1):
        if (now := validation.loss(output(rules, validation.X, loss), loss)) < best_loss:
            best_loss, best = now, count
        elif count - best >= _PATIENCE:
            break
    return best


def _slopes(rows: WeightedRows, directions: np.ndarray) -> np.ndarray:
    """Return how far each input moves the answer from its low set to its high one."""
    slopes = Ridge().fit(np.clip(rows.X, 0, 1), rows.y, sample_weight=rows.weight).coef_
    if (known := directions != 0).any():
        # Knowledge gives a direction but no size, so all such inputs get the same, typical one.
        slopes[known] = directions[known] * np.abs(slopes[known]).mean()
    return slopes


def _in_order(peaks: np.ndarray) -> np.ndarray:
    gaps = _NARROWEST_GAP * np.arange(N_SETS)
    return np.maximum.accumulate(peaks - gaps, axis=1) + gaps
