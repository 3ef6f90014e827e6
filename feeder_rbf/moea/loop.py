"""The one loop that runs every algorithm."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from feeder_rbf._errors import InputError
from feeder_rbf.moea._checks import MOST_COMPARED_IN_PAIRS, check_counts
from feeder_rbf.moea.dominance import non_dominated
from feeder_rbf.moea.evaluation import Brood, Memory, assess, check_n_jobs, hire
from feeder_rbf.moea.population import Population
from feeder_rbf.moea.problem import Problem
from feeder_rbf.moea.result import Result


@dataclass
class _Tally:
    outline: tuple  # of the problem, to tell it from another
    spent: int = 0
    invalid: int = 0
    memory: Memory = field(default_factory=Memory)


class Algorithm(ABC):
    """An optimiser that asks for genomes to be evaluated and is told the outcome."""

    _tally: _Tally | None = None  # kept here by `minimize`, so that it is pickled with the run

    @abstractmethod
    def start(self, problem: Problem, max_evaluations: int, rng: np.random.Generator) -> None:
        """Begin a run, forgetting any earlier one."""

    @abstractmethod
    def ask(self, limit: int) -> np.ndarray:
        """Return at most `limit` genomes to evaluate. Returning none ends the run."""

    @abstractmethod
    def tell(self, evaluated: Population) -> None:
        """Take in the genomes of the last `ask`, evaluated and in the same order.

        In the first call, a starting population takes the place of the first genomes, and may
        outnumber them.
        """

    @abstractmethod
    def best(self) -> Population:
        """Return the solutions from which the result is drawn."""

    def _broods(self, limit: int) -> list[Brood]:
        """Return the next `ask` in parts for workers to make, or none if it is made here."""
        return []


def minimize(
    problem: Problem,
    algorithm: Algorithm,
    max_evaluations: int = 25_000,
    seed: int | None = 0,
    n_jobs: int | None = 1,
    *,
    callback: Callable[[Algorithm, int], None] | None = None,
    resume: bool = False,
    initial: ArrayLike | None = None,
    stop: Callable[[Algorithm, int], object] | None = None,
) -> Result:
    """Run `algorithm` on `problem` for at most `max_evaluations`.

    Parameters
    ----------
    seed : int or None
        The same seed gives the same result, whatever `n_jobs` is.
    n_jobs : int
        How many joblib workers share each batch of evaluations; -1 for all.
    callback : callable, optional
        `callback(algorithm, n_evaluations)` follows each step, and may pickle the algorithm.
    resume : bool
        Carry on where `algorithm` stopped. What it has spent counts towards the budget.
    initial : (n, d) genomes, optional
        A starting population. All are evaluated, and random ones fill any places left.
    stop : callable, optional
        `stop(algorithm, n_evaluations)` follows each step, and ends the run if it is true.
    """
    _check_arguments(problem, algorithm, max_evaluations, seed)
    check_n_jobs(n_jobs)
    for name, given in (("callback", callback), ("stop", stop)):
        if given is not None and not callable(given):
            raise InputError(f"{name} must be a function of the algorithm and evaluations spent.")
    first = None if initial is None else _checked_start(problem, initial, max_evaluations, resume)
    if not resume:
        algorithm.start(problem, max_evaluations, np.random.default_rng(seed))
        algorithm._tally = _Tally(problem._outline)
    if (tally := algorithm._tally) is None:
        raise InputError("This algorithm has not run yet, so there is nothing to resume.")
    if tally.outline != problem._outline:
        raise InputError(
            "This algorithm ran on a problem with other bounds or objectives. "
            "Give the same problem, or start anew with resume=False."
        )
    with hire(problem, n_jobs) as workers:
        shared = workers.count > 1
        evaluate = workers.assess if shared else partial(assess, problem)
        if problem._is_discrete:
            evaluate = partial(tally.memory.recall, evaluate)
        while (left := max_evaluations - tally.spent) > 0:
            if shared and (broods := algorithm._broods(left)):
                evaluated = workers.breed_and_assess(broods)
            else:
                if not len(X := algorithm.ask(left)):
                    break
                if len(X) > left:
                    raise InputError(f"ask returned {len(X)} genomes when its limit was {left}.")
                if first is not None:
                    X = _begin_with(first, X)
                    first = None
                evaluated = evaluate(X)
            algorithm.tell(evaluated)
            tally.spent += len(evaluated.F)
            tally.invalid += evaluated.violation.tolist().count(np.inf)
            if callback is not None:
                callback(algorithm, tally.spent)
            if stop is not None and stop(algorithm, tally.spent):
                break
    return _result(algorithm.best(), tally)


def _check_arguments(
    problem: Problem, algorithm: Algorithm, max_evaluations: int, seed: int | None
) -> None:
    if not isinstance(problem, Problem):
        raise InputError("problem must be a Problem, such as get_problem('zdt1').")
    if not isinstance(algorithm, Algorithm):
        raise InputError("algorithm must be an Algorithm, such as get_algorithm('nsga2').")
    check_counts(1, max_evaluations=max_evaluations)
    if not isinstance(seed, np.random.Generator | np.random.SeedSequence | None):
        check_counts(0, seed=seed)


def _checked_start(problem: Problem, initial: ArrayLike, budget: int, resume: bool) -> np.ndarray:
    if resume:
        raise InputError("initial begins a run, so it cannot go with resume=True.")
    first = np.array(initial, ndmin=1) if problem._space is None else problem.space.admit(initial)
    if len(first) > budget:
        raise InputError(
            f"initial has {len(first):,} genomes, and each must be evaluated, but max_evaluations "
            f"is {budget:,}."
        )
    return first


def _begin_with(first: np.ndarray, asked: np.ndarray) -> np.ndarray:
    if len(first) > (most := max(len(asked), MOST_COMPARED_IN_PAIRS)):
        raise InputError(f"initial has {len(first):,} genomes. Give at most {most:,}.")
    return np.concatenate([first, asked[len(first) :]])


def _result(best: Population, tally: _Tally) -> Result:
    front = best[non_dominated(best) & (best.violation == 0)]
    front = front[np.lexsort(front.F.T[::-1])]
    if len(front):
        message = f"Non-dominated solutions: {len(front):,}, from {tally.spent:,} evaluations."
    else:
        message = f"No feasible solution in {tally.spent:,} evaluations."
        if np.isfinite(least := best.violation.min(initial=np.inf)):
            message += f" The best broke the constraints by {least:.3g} in all."
    if tally.invalid:
        message += f" {tally.invalid:,} gave NaN or infinite values, and counted as infeasible."
    if repeated := tally.memory.n_recalled:
        message += f" {repeated:,} repeated an earlier genome, and were answered from memory."
    return Result(front.X, front.F, tally.spent, tally.invalid, message, repeated)
