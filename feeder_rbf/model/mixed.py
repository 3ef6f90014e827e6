"""A log-linear mixed model of counts, with an effect for each level of each factor.

A count is Poisson around base x exp(inputs . slopes) x those effects x the row's own effect. A
factor is a way to sort rows: by feeder, by period, by substation. Effects are gamma with mean 1,
for which the joint mode is also the marginal maximum (Lee and Nelder's h-likelihood).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

_MOST_STEPS = 30
_SETTLED = 0.03
_LONGEST_STEP = 1.5
_LONGEST_STRIDE = 8.0
_N_PROBES = 8
_VARIANCES = 1e-4, 10.0
_FIRST_VARIANCE, _SMALL_VARIANCE = 0.1, 0.02
# An effect's deviance, in variances, beyond which it is taken for an outlier.
OUTLYING = 6


@dataclass(frozen=True)
class Mixed:
    slopes: np.ndarray
    effects: list[np.ndarray]  # for each factor, a multiplier for each of its levels
    variances: np.ndarray  # of each factor's effects, and last of the rows' own
    precision: np.ndarray  # of the slopes' posterior

    def by_row(self, factors: Sequence[np.ndarray]) -> list[np.ndarray]:
        return [
            np.append(effects, 1)[levels].reshape(len(levels), -1).prod(axis=1)
            for effects, levels in zip(self.effects, factors, strict=True)
        ]


def fit_mixed(
    counts: np.ndarray,
    base: np.ndarray,
    inputs: np.ndarray,
    ridge: np.ndarray,
    factors: Sequence[np.ndarray],
    start: Mixed | None = None,
    slopes: np.ndarray | None = None,
) -> Mixed:
    """Take Newton steps in all effects at once, moving the variances along by Schall's rule.

    `inputs` is (rows, p), and `ridge` has each slope's prior precision. A factor numbers its
    levels from zero, and has -1 for a row that is in none. If it has several columns, a row is in
    several levels. The steps begin at the effects of `start`, and at `slopes`.
    """
    sizes = [max(int(factor.max(initial=0)), 0) + 1 for factor in factors]
    members = _membership(factors, sizes)
    owner = np.repeat(np.arange(len(sizes)), sizes)
    probes = np.random.default_rng(0).choice([-1.0, 1.0], (len(owner), _N_PROBES))
    slopes, logs = np.zeros(inputs.shape[1]) if slopes is None else slopes, np.zeros(len(owner))
    widths = _widths(factors)
    variances = _FIRST_VARIANCE / widths
    if start is not None:
        logs, variances = np.log(np.concatenate(start.effects)), start.variances
    mean, secant = base * np.exp(members @ logs + inputs @ slopes), _Secant()
    for _ in range(_MOST_STEPS):
        row, shapes = variances[-1], _shapes(logs, variances[owner])
        misses, weights = _linearised(counts, mean, row)
        system = _System(members, inputs, weights, shapes * np.exp(logs), np.diag(ridge))
        by_effect, by_slope = system.solve(
            members.T @ misses - shapes * np.expm1(logs), misses @ inputs - ridge * slopes
        )
        change = inputs @ by_slope + members @ by_effect
        share = min(1, _LONGEST_STEP / max(np.abs(change).max(), 1e-9))
        slopes, logs = slopes + share * by_slope, logs + share * by_effect
        mean = mean * np.exp(share * change)
        if share < 1:
            continue
        freedom = np.maximum(np.bincount(owner, system.freedom(probes)), 0)
        squares = np.bincount(owner, shapes * variances[owner] * _deviances(logs))
        # What the effects have taken from each row leaves less for its own.
        taken = freedom / np.maximum(np.bincount(owner, system.credibility), 1e-12)
        leverage = np.minimum(weights * (members @ (taken[owner] / system.diagonal)), 1)
        trust = row * mean / (1 + row * mean)
        freedom = np.append(freedom, trust @ (1 - leverage))
        squares = np.append(squares, np.sum((trust * (counts / mean - 1)) ** 2))
        before, proposed = variances, (squares + 1e-3 / widths) / (freedom + 0.1)
        variances = np.clip(secant.beyond(before, proposed), *_VARIANCES)
        moved = np.abs(variances - before) / (before + _SMALL_VARIANCE / widths)
        if max(moved.max(), np.sqrt(np.average(change**2, weights=weights))) < _SETTLED:
            break
    effects = np.split(np.exp(logs), np.cumsum(sizes)[:-1])
    return Mixed(slopes, effects, variances, system.precision)


class _Secant:
    """Wegstein's method: Schall's rule creeps where the rows say little of each level."""

    def __init__(self) -> None:
        self._last: tuple[np.ndarray, np.ndarray] | None = None

    def beyond(self, variances: np.ndarray, proposed: np.ndarray) -> np.ndarray:
        """Go on to where the last two proposals, on the log scale, say that they will end."""
        logs, pull = np.log(variances), np.log(proposed / variances)
        last, self._last = self._last, (logs, pull)
        if last is None:
            return proposed
        moved, slackened = logs - last[0], last[1] - pull
        strides = np.full(len(logs), _LONGEST_STRIDE)
        np.divide(moved, slackened, out=strides, where=moved * slackened > 0)
        further = (strides.clip(1, _LONGEST_STRIDE) - 1) * pull
        return proposed * np.exp(further).clip(1 / 2, 2)


def slope_posterior(
    mixed: Mixed,
    counts: np.ndarray,
    mean: np.ndarray,
    inputs: np.ndarray,
    factors: Sequence[np.ndarray],
) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean and covariance of further slopes, with standard normal priors.

    They are from one Newton step away from a fit, which gave each row this `mean`.
    """
    sizes, logs = [*map(len, mixed.effects)], np.log(np.concatenate(mixed.effects))
    members, shapes = _membership(factors, sizes), _shapes(logs, mixed.variances[:-1].repeat(sizes))
    misses, weights = _linearised(counts, mean, mixed.variances[-1])
    system = _System(members, inputs, weights, shapes * np.exp(logs), np.eye(inputs.shape[1]))
    slopes = system.solve(members.T @ misses - shapes * np.expm1(logs), misses @ inputs)[1]

    # The variances are estimates too, and the slopes move with them: how far feeders drift decides
    # how much of a bad run was luck. Their precision is Gilmour's average information.
    ends = np.cumsum([0, *sizes])
    each = (members[:, start:stop] for start, stop in pairwise(ends))
    working = np.column_stack([*(own @ (own.T @ misses) for own in each), misses])
    weighted = weights[:, None] * working
    by_effect, by_slope = system.solve(members.T @ weighted, inputs.T @ weighted)
    information = weighted.T @ (working - members @ by_effect - inputs @ by_slope) / 2
    # Before any record, a variance is known to about its own size.
    information += np.diag((mixed.variances + _SMALL_VARIANCE / _widths(factors)) ** -2)
    moved = by_slope @ np.linalg.solve(information, by_slope.T)
    return slopes, np.linalg.inv(system.precision) + moved


def _widths(factors: Sequence[np.ndarray]) -> np.ndarray:
    """Count the levels of each factor that a row can be in, and last the row's own one."""
    return np.array([*(max(factor[0].size, 1) for factor in factors), 1])


def _linearised(counts: np.ndarray, mean: np.ndarray, row: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the slope and curvature of each row's negative binomial log likelihood."""
    damping = 1 + row * mean
    return (counts - mean) / damping, mean * (1 + row * counts) / damping**2


def _deviances(logs: np.ndarray) -> np.ndarray:
    return 2 * (np.expm1(logs) - logs)


def _shapes(logs: np.ndarray, variance: np.ndarray | float) -> np.ndarray:
    """As in Student's t, an effect far out, such as a wrong length's, loosens its own prior."""
    return 1 / np.maximum(variance, _deviances(logs) / OUTLYING)


def _membership(factors: Sequence[np.ndarray], sizes: list[int]) -> sparse.csr_array:
    """Return the (rows, levels) matrix with a one for each level that a row belongs to."""
    levels = np.column_stack(factors)
    inside = levels >= 0
    levels += np.cumsum([0, *sizes[:-1]]).repeat([factor[0].size for factor in factors])
    starts = np.append(0, np.cumsum(inside.sum(axis=1)))
    shape = len(levels), sum(sizes)
    return sparse.csr_array((np.ones(starts[-1]), levels[inside], starts), shape=shape)


class _System:
    """The equations of one Newton step, with the many effects solved for before the few slopes."""

    def __init__(
        self,
        members: sparse.csr_array,
        inputs: np.ndarray,
        weights: np.ndarray,
        prior: np.ndarray,
        ridge: np.ndarray,
    ) -> None:
        weighted = (members.T * weights).tocsr()
        curvature = weighted @ members
        self.prior, self.diagonal = prior, curvature.diagonal() + prior
        self.credibility = 1 - prior / self.diagonal
        # Levels that meet few others go first, which keeps the factors sparse.
        self._order = np.argsort(np.diff(curvature.indptr), kind="stable")
        self._places = np.argsort(self._order)
        ordered = (curvature + sparse.diags_array(prior))[self._order][:, self._order]
        # So sparse a matrix has no dense blocks that would repay SuperLU's search for them.
        self._factors = splu(
            ordered.tocsc(), permc_spec="NATURAL", diag_pivot_thresh=0, relax=1, panel_size=1
        )
        self._cross = weighted @ inputs
        self._absorbed = self._effects_alone(self._cross)
        self.precision = (inputs.T * weights) @ inputs + ridge - self._cross.T @ self._absorbed

    def _effects_alone(self, pull: np.ndarray) -> np.ndarray:
        solved = self._factors.solve(pull.take(self._order, axis=0))
        return solved.take(self._places, axis=0)

    def solve(self, on_effects: np.ndarray, on_slopes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        slopes = np.linalg.solve(self.precision, on_slopes - self._absorbed.T @ on_effects)
        return self._effects_alone(on_effects) - self._absorbed @ slopes, slopes

    def freedom(self, probes: np.ndarray) -> np.ndarray:
        """Return each effect's degrees of freedom, by Hutchinson's estimate: trust only sums."""
        own = np.mean(probes * self._effects_alone(probes), axis=1)
        shared = np.vecdot(self._absorbed @ np.linalg.inv(self.precision), self._absorbed)
        return 1 - self.prior * (own + shared)
