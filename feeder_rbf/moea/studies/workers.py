"""Figure 4 of the DNESA paper: time against the number of workers."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from joblib import effective_n_jobs

from feeder_rbf._formatting import counted
from feeder_rbf.moea.algorithms import get_algorithm
from feeder_rbf.moea.loop import minimize
from feeder_rbf.moea.problem import Problem
from feeder_rbf.moea.problems import get_problem
from feeder_rbf.moea.studies.findings import Claim, Findings, Table, Verdict
from feeder_rbf.moea.studies.runs import Effort, Runner

PAPER = Effort(runs=3, evaluations=1_000)  # the paper gives neither
QUICK = Effort(runs=1, evaluations=300)

_PROBLEMS = [f"dnesa_p{number}" for number in range(1, 5)]
_WORKER_COUNTS = (1, 2, 4, 5, 10)  # each shares 20 subpopulations evenly
_ADDED_MILLISECONDS = (0, 2)
_CLEAR_CHANGE = 1.1


def study(effort: Effort, runner: Runner) -> Findings:
    """Times belong to the machines of the moment, so the runner keeps none."""
    return time_workers(effort)


def time_workers(effort: Effort) -> Findings:
    repeats, budget = effort.runs, effort.evaluations
    counts = [count for count in _WORKER_COUNTS if count <= effective_n_jobs(-1)]
    rows = []
    for n_workers in counts:
        _seconds(with_cost(get_problem(_PROBLEMS[0]), 0.002), 200, n_workers)  # starts the workers
        for cost in _ADDED_MILLISECONDS:
            for name in _PROBLEMS:
                problem = with_cost(get_problem(name), cost / 1000)
                seconds = np.median([_seconds(problem, budget, n_workers) for _ in range(repeats)])
                rows.append((name, cost, n_workers, seconds))
    times = pd.DataFrame(rows, columns=["problem", "added_ms", "workers", "seconds"])
    alone = times.groupby(["problem", "added_ms"])["seconds"].transform("first")
    times["speed_up"] = alone / times["seconds"]
    times = times.sort_values(["added_ms", "problem", "workers"], ignore_index=True)
    settings = [
        f"Times are the median of {counted(repeats, 'run')} of {budget:,} evaluations, on up to "
        f"{counted(counts[-1], 'worker')} (paper: 10 computers). The result does not depend on "
        "the number of workers, so the time to any given solution changes in the same ratio.",
        "Each worker crosses, mutates and evaluates its share of 20 subpopulations of five.",
        "P1-P4 cost microseconds a point, so each is also timed with 2 ms of simulated work added. "
        "P2 is a stand-in for the paper's, which is lost.",
    ]
    claims = [_claim(cost, rows) for cost, rows in times.groupby("added_ms")]
    tables = {"workers": Table(times, "Time against the number of workers")}
    return Findings("DNESA on several workers", settings, claims, tables)


def with_cost(problem: Problem, seconds: float) -> Problem:
    """Return `problem` with `seconds` of busy work added to each point."""
    evaluate = partial(_work_then_evaluate, problem.evaluate, seconds)
    return Problem(evaluate, problem.lower, problem.upper, problem.n_objectives)


def _work_then_evaluate(
    evaluate: Callable[[np.ndarray], Any], seconds: float, X: np.ndarray
) -> Any:
    end = time.thread_time() + seconds * len(X)
    while time.thread_time() < end:
        sum(range(1000))
    return evaluate(X)


def _seconds(problem: Problem, budget: int, n_workers: int) -> float:
    start = time.perf_counter()
    minimize(problem, get_algorithm("dnesa", weights=[1, 1]), budget, n_jobs=n_workers)
    return time.perf_counter() - start


def _claim(added_ms: int, times: pd.DataFrame) -> Claim:
    cost = f"with {added_ms} ms added to a point" if added_ms else "as printed"
    published = f"P1-P4 {cost}: more workers take less time"
    if (most := times["workers"].max()) == 1:
        return Claim(published, "Only one worker is available", Verdict.UNDECIDED)
    gains = times.loc[times["workers"] == most, "speed_up"]
    verdict = Verdict.overall(
        Verdict.of(gain > 1) if max(gain, 1 / gain) > _CLEAR_CHANGE else Verdict.UNDECIDED
        for gain in gains
    )
    span = " to ".join(dict.fromkeys(f"{gain:.2g}" for gain in (gains.min(), gains.max())))
    ours = f"{most} workers are {span} times as fast as one"
    return Claim(published, ours, verdict)
