"""Zero-order Sugeno inference over low, medium and high sets, and its tuning by gradient descent.

An input's sets are triangles that sum to one, fixed by where each peaks; low and high stay at
one beyond their peaks. Up to four inputs form a full grid of rules, each firing with the
product of its memberships. Every further input adds three rules of its own, which adjust the
grid's answer. So the rule count grows linearly, not exponentially.

Inputs arrive scaled so that their usual range is 0 to 1, and the target so that it is near 1.
"""

import itertools
from collections.abc import Iterator
from dataclasses import replace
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
    values, gaps = X.T, np.diff(peaks)
    degrees = np.empty((len(peaks), N_SETS, len(X)))
    low, medium, high = degrees.transpose(1, 0, 2)
    np.clip((peaks[:, 1:2] - values) / gaps[:, :1], 0, 1, out=low)
    np.clip((values - peaks[:, 1:2]) / gaps[:, 1:], 0, 1, out=high)
    np.subtract(1 - low, high, out=medium)
    return degrees


def firing_strengths(degrees: np.ndarray) -> np.ndarray:
    """Return the strength of every rule of the grid over these inputs, as (n_rules, n_rows)."""
    n_rows = degrees.shape[-1]
    strengths = np.ones((1, n_rows))
    for sets in degrees:
        strengths = (strengths[:, None] * sets).reshape(-1, n_rows)
    return strengths


class Inference:
    """The rules' `answers` for some rows, and what their gradient needs.

    A grid's strengths sum to one, so an answer is the conclusions' weighted mean. The grid is taken
    as a matrix, with half of its inputs along each side, so that no row's 81 strengths are formed.
    """

    def __init__(self, rules: RuleBase, X: np.ndarray) -> None:
        self._rules = rules
        self._degrees = memberships(X, rules.peaks)
        n_grid_inputs = rules.offsets.ndim
        self._halves = slice(n_grid_inputs // 2), slice(n_grid_inputs // 2, n_grid_inputs)
        self._first, self._second = (firing_strengths(self._degrees[half]) for half in self._halves)
        self._offsets = rules.offsets.reshape(len(self._first), len(self._second))
        self._by_first = self._offsets @ self._second
        shared = rules.effects.ravel() @ self._degrees.reshape(-1, len(X))
        self.answers = rules.base + shared + np.einsum("rn,rn->n", self._first, self._by_first)

    def gradient(self, by_answer: np.ndarray) -> RuleBase:
        """Return a loss's gradient, given its derivative by each row's answer."""
        rules, degrees = self._rules, self._degrees
        # How the answer changes from each set to the next, shaped (n_inputs, 2, n_rows).
        rises = np.diff(rules.effects)[:, :, None].repeat(len(by_answer), axis=2)
        by_second = self._offsets.T @ self._first
        for half, by_strength in zip(self._halves, (self._by_first, by_second), strict=True):
            rises[half] += np.diff(_by_degrees(degrees[half], by_strength), axis=1)
        # Between two peaks, moving either one slides the row back by its degree in that set.
        below, above = degrees[:, :-1], degrees[:, 1:]
        rises *= (below > 0) & (above > 0)
        gaps, by_peak = np.diff(rules.peaks), np.zeros_like(rules.peaks)
        by_peak[:, :-1] -= (rises * below) @ by_answer / gaps
        by_peak[:, 1:] -= (rises * above) @ by_answer / gaps
        by_offset = (self._first * by_answer) @ self._second.T
        return RuleBase(
            by_peak, by_answer.sum(), degrees @ by_answer, by_offset.reshape(rules.offsets.shape)
        )


def _by_degrees(degrees: np.ndarray, by_strength: np.ndarray) -> np.ndarray:
    """Carry a derivative by the strengths of a grid of up to two inputs back to their degrees."""
    if len(degrees) < 2:
        return by_strength[None] if len(degrees) else degrees
    grid = by_strength.reshape(N_SETS, N_SETS, -1)
    return np.array(
        [np.einsum("ijn,jn->in", grid, degrees[1]), np.einsum("ijn,in->jn", grid, degrees[0])]
    )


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
    batches = (Inference(rules, X[start : start + _LARGEST_BATCH]) for start in starts)
    return _as_target(np.concatenate([batch.answers for batch in batches]), loss)


def _as_target(answers: np.ndarray, loss: str) -> np.ndarray:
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
    rows = replace(rows, X=np.asfortranarray(rows.X))  # an input is read whole at each step
    for step in itertools.count(1):
        large = len(rows) > _LARGEST_BATCH
        batch = rows[random_state.randint(len(rows), size=_LARGEST_BATCH)] if large else rows
        inference = Inference(rules, batch.X)
        # Both losses have this derivative, up to a constant factor.
        errors = (_as_target(inference.answers, loss) - batch.y) * batch.weight / batch.weight.sum()
        moved = []
        for kind, slope in enumerate(inference.gradient(errors)):
            first_moment[kind] += 0.1 * (slope - first_moment[kind])
            mean_square = np.vdot(slope, slope) / slope.size
            second_moment[kind] += 0.001 * (mean_square - second_moment[kind])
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
