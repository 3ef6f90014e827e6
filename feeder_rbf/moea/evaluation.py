"""Evaluating genomes: checked, never twice if they are discrete, and here or on workers."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial, reduce
from hashlib import blake2b
from math import isfinite
from numbers import Integral
from operator import add
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from feeder_rbf._errors import InputError
from feeder_rbf.moea.population import Population
from feeder_rbf.moea.problem import Problem

Brood = Callable[[], np.ndarray]
"""Makes genomes, wherever it is called."""


def assess(problem: Problem, X: np.ndarray) -> Population:
    """Evaluate genomes. A value that is not finite makes its genome infeasible."""
    returned: Any = problem.evaluate(X.copy())
    broken = None
    if isinstance(returned, tuple) and len(returned) == 2 and _is_table(returned[0]):
        returned, broken = returned[0], _violation(returned[1], len(X))
    F = _as_floats("evaluate", returned)
    if F.shape != (len(X), problem.n_objectives):
        raise InputError(
            f"evaluate returned shape {F.shape} for {len(X)} genomes; expected "
            f"{(len(X), problem.n_objectives)}: a row for each genome and a column for each "
            "objective, as from np.column_stack([f1, f2]). Check n_objectives too."
        )
    violation = np.zeros(len(X)) if broken is None else broken
    if problem.constraints is not None:
        violation += _violation(problem.constraints(X.copy()), len(X))
    elif broken is None and isfinite(sum(F.ravel().tolist())):  # the fastest check of a few rows
        return Population(X, F, violation)
    invalid = ~(np.isfinite(F).all(axis=1) & np.isfinite(violation))
    F[invalid] = violation[invalid] = np.inf
    return Population(X, F, violation)


def _is_table(returned: ArrayLike) -> bool:
    """Tell the objectives of a pair (objectives, constraints) from the first of two rows."""
    return _as_floats("evaluate", returned).ndim == 2


def _violation(returned: ArrayLike, n: int) -> np.ndarray:
    G = _as_floats("constraints", returned)
    if np.asarray(returned).dtype == bool:
        raise InputError("constraints returned True or False; return numbers, feasible where <= 0.")
    if G.ndim not in (1, 2) or len(G) != n:
        raise InputError(
            f"constraints returned shape {G.shape} for {n} genomes; expected ({n}, k): a row for "
            "each genome and a column for each constraint, as from np.column_stack([g1, g2])."
        )
    excess = np.maximum(G, 0)
    return excess if G.ndim == 1 else excess.sum(axis=1)


def _as_floats(source: str, returned: ArrayLike) -> np.ndarray:
    try:
        if type(returned) is not np.ndarray and isinstance(returned, np.ma.MaskedArray):
            returned = np.ma.filled(returned.astype(float), np.nan)
        return np.array(returned, float, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{source} must return an array of numbers ({error}).") from None


@dataclass
class Memory:
    """The objectives and violation of each discrete genome seen, by its digest."""

    values: dict[bytes, list[float]] = field(default_factory=dict)
    n_recalled: int = 0

    def recall(self, evaluate: Callable[[np.ndarray], Population], X: np.ndarray) -> Population:
        """Return `evaluate(X)`, but pass it only the genomes that it has not had."""
        digests = [blake2b(row.tobytes(), digest_size=16).digest() for row in X.astype(float)]
        new = {digest: row for row, digest in enumerate(digests) if digest not in self.values}
        if new:
            fresh = evaluate(X[list(new.values())])
            rows = np.concatenate([fresh.F, fresh.violation[:, None]], axis=1).tolist()
            self.values.update(zip(new, rows, strict=True))
        self.n_recalled += len(X) - len(new)
        known = np.array([self.values[digest] for digest in digests])
        return Population(X, known[:, :-1].copy(), known[:, -1].copy())


def check_n_jobs(n_jobs: int | None) -> None:
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise InputError(f"n_jobs must be a number of workers, or -1 for all, not {n_jobs!r}.")


@dataclass(frozen=True)
class Workers:
    """Shares out work in consecutive parts, so that their number cannot change the result."""

    problem: Problem
    count: int = 1
    parallel: Any = None

    def assess(self, X: np.ndarray) -> Population:
        return self._perform(assess, X)

    def breed_and_assess(self, broods: Sequence[Brood]) -> Population:
        return self._perform(_breed_and_assess, broods)

    def _perform(self, task: Callable[[Problem, Any], Population], items: Any) -> Population:
        n_shares = min(self.count, len(items))
        if n_shares == 1:
            return task(self.problem, items)
        from joblib import delayed

        shares = np.array_split(np.arange(len(items)), n_shares)
        # Dask would keep an argument on one worker, and lose it with that worker. What is bound
        # into the task stays with the scheduler, which can send it again.
        tasks = [partial(task, self.problem, items[rows[0] : rows[-1] + 1]) for rows in shares]
        return reduce(add, self.parallel(delayed(bound)() for bound in tasks))


def _breed_and_assess(problem: Problem, broods: Sequence[Brood]) -> Population:
    return assess(problem, np.concatenate([brood() for brood in broods]))


@contextmanager
def hire(problem: Problem, n_jobs: int | None) -> Iterator[Workers]:
    """Yield joblib's workers, which stay for the whole run."""
    if n_jobs == 1:
        yield Workers(problem)
        return
    from joblib import Parallel, effective_n_jobs

    count = n_jobs if n_jobs is not None and n_jobs > 0 else effective_n_jobs(n_jobs)
    with Parallel(n_jobs=n_jobs, batch_size=1) as parallel:
        yield Workers(problem, count, parallel)
