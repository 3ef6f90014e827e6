"""An adaptive fuzzy inference system, as a scikit-learn estimator."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import islice, product
from numbers import Integral, Real
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.utils import check_random_state
from sklearn.utils._param_validation import Interval, StrOptions
from sklearn.utils.validation import check_is_fitted, validate_data

from feeder_rbf._errors import did_you_mean
from feeder_rbf.baselines import sugeno
from feeder_rbf.baselines.rows import LOSSES, Baseline, WeightedRows, checked_rows, merged
from feeder_rbf.baselines.sugeno import N_SETS, SETS, RuleBase, firing_strengths, memberships

_MOST_GRID_INPUTS = 4
_ROWS_TO_RANK_RULES = 10_000


class FuzzyRegressor(Baseline):
    """Rules over low, medium and high sets, whose sets and conclusions are tuned to the data.

    The four strongest inputs form a full grid of 81 rules. Each further input adds three.

    Parameters
    ----------
    directions : dict or None
        Domain knowledge: from a column's name or position to 1 if more of it raises the target,
        or -1 if it lowers it. It seeds the rules. Other columns are seeded from the data.
    loss : "squared_error" or "poisson"
        With "poisson", `y` is a rate, `sample_weight` is exposure and predictions are positive.
    max_rules : int
        To keep within it the grid shrinks first, and then the weakest inputs are left out.
    max_iter : int
        The most steps of gradient descent. 0 leaves the seeded rule base untuned.
    validation_fraction : float
        The share of rows, or of `groups`, held out to choose the number of steps.
    random_state : int, RandomState or None

    Attributes
    ----------
    rules_ : list of str
        The rules as sentences: the grid's, most used first, and then those of further inputs.
    sets_ : DataFrame
        For each input in use, the values at which it is wholly low, medium and high.
    n_iter_ : int
        The steps taken.
    """

    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
        "directions": [Mapping, None],
        "loss": [StrOptions(LOSSES)],
        "max_rules": [Interval(Integral, N_SETS, None, closed="left")],
        "max_iter": [Interval(Integral, 0, None, closed="left")],
        "validation_fraction": [Interval(Real, 0, 1, closed="left")],
        "random_state": ["random_state"],
    }

    def __init__(
        self,
        directions: Mapping[Any, int] | None = None,
        *,
        loss: str = "squared_error",
        max_rules: int = 150,
        max_iter: int = 500,
        validation_fraction: float = 0.2,
        random_state: int | np.random.RandomState | None = None,
    ) -> None:
        self.directions = directions
        self.loss = loss
        self.max_rules = max_rules
        self.max_iter = max_iter
        self.validation_fraction = validation_fraction
        self.random_state = random_state

    def fit(self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None) -> Self:
        """Seed and tune the rules. Rows that share a group are never split by validation."""
        self._validate_params()
        rows = merged(checked_rows(self, X, y, sample_weight, groups))
        names = list(getattr(self, "feature_names_in_", map("x{}".format, range(rows.X.shape[1]))))
        self._low, self._span = sugeno.usual_range(rows)
        self._shift, self._scale = rows.target_scaling(self.loss)
        rows = replace(rows, X=self._scaled(rows.X), y=(rows.y - self._shift) / self._scale)

        directions = _signs(self.directions or {}, names)
        self._inputs, n_grid_inputs = _layout(rows, directions, self.max_rules)
        rows = replace(rows, X=rows.X[:, self._inputs])
        self._rule_base = self._tune(rows, directions[self._inputs], n_grid_inputs)

        peaks = self._rule_base.peaks * self._span[self._inputs, None]
        self.sets_ = pd.DataFrame(
            peaks + self._low[self._inputs, None], [names[column] for column in self._inputs], SETS
        )
        self.rules_ = self._grid_sentences(rows) + self._further_sentences()
        return self

    def predict(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        X = self._scaled(validate_data(self, X, reset=False, dtype=np.float64))[:, self._inputs]
        return self._shift + self._scale * sugeno.output(self._rule_base, X, self.loss)

    def _scaled(self, X: np.ndarray) -> np.ndarray:
        return (X - self._low) / self._span

    def _tune(self, rows: WeightedRows, directions: np.ndarray, n_grid_inputs: int) -> RuleBase:
        """Choose the number of steps on held-out rows, then take that many on all rows."""
        random_state = check_random_state(self.random_state)
        train, validation = rows.split(self.validation_fraction, random_state)
        start = sugeno.seed(train, directions, n_grid_inputs, self.loss)
        trial = islice(sugeno.descend(start, train, self.loss, random_state), self.max_iter)
        self.n_iter_ = sugeno.best_step_count(trial, validation, self.loss)

        rules = sugeno.seed(rows, directions, n_grid_inputs, self.loss)
        steps = sugeno.descend(rules, rows, self.loss, random_state)
        for _ in range(self.n_iter_):
            rules = next(steps)
        return rules

    def _grid_sentences(self, rows: WeightedRows) -> list[str]:
        n_inputs = self._rule_base.offsets.ndim
        answers = self._rule_base.grid_consequents().ravel()
        rates = self._shift + self._scale * (np.exp(answers) if self.loss == "poisson" else answers)
        clauses = [[f"{name} is {size}" for size in SETS] for name in self.sets_.index[:n_inputs]]
        sentences = [
            f"If {' and '.join(conditions)}, then the rate is {rate:.4g}."
            for conditions, rate in zip(product(*clauses), rates, strict=True)
        ]
        some = rows[np.arange(0, len(rows), 1 + len(rows) // _ROWS_TO_RANK_RULES)]
        use = firing_strengths(memberships(some.X, self._rule_base.peaks)[:n_inputs]) @ some.weight
        return [sentences[rule] for rule in np.argsort(-use, kind="stable")]

    def _further_sentences(self) -> list[str]:
        first = self._rule_base.offsets.ndim
        further = zip(self.sets_.index[first:], self._rule_base.effects[first:], strict=True)
        return [
            f"If {name} is {size}, then {self._adjustment(effect)}."
            for name, effects in further
            for size, effect in zip(SETS, effects, strict=True)
        ]

    def _adjustment(self, effect: float) -> str:
        if self.loss == "poisson":
            return f"multiply the rate by {np.exp(effect):.4g}"
        return f"{'raise' if effect >= 0 else 'lower'} the rate by {self._scale * abs(effect):.4g}"


def _signs(directions: Mapping[Any, int], names: list[str]) -> np.ndarray:
    """Return each column's direction, with 0 where none is known."""
    signs = np.zeros(len(names))
    for column, sign in directions.items():
        position = names.index(column) if column in names else column
        if position not in range(len(names)):
            raise ValueError(
                f"directions names {column!r}, which is no column's name or position."
                + did_you_mean(str(column), names)
            )
        if sign not in (-1, 0, 1):
            raise ValueError(f"The direction of {column!r} must be 1, -1 or 0, not {sign!r}.")
        signs[position] = sign
    return signs


def _layout(rows: WeightedRows, directions: np.ndarray, max_rules: int) -> tuple[np.ndarray, int]:
    """Return the inputs to use, strongest first, and how many of them form the grid."""
    inputs = sugeno.by_strength(rows, directions)[: max_rules // N_SETS]
    sizes = range(1, min(len(inputs), _MOST_GRID_INPUTS) + 1)
    return inputs, max(n for n in sizes if N_SETS**n + N_SETS * (len(inputs) - n) <= max_rules)
