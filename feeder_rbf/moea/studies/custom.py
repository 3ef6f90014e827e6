"""Any algorithms on any problems, over several seeds, with rank tests."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from itertools import combinations

import moocore
import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError
from feeder_rbf._formatting import counted
from feeder_rbf._results import Note
from feeder_rbf.moea.algorithms import get_algorithm
from feeder_rbf.moea.indicators import hypervolume, igd_plus
from feeder_rbf.moea.loop import Algorithm
from feeder_rbf.moea.studies.findings import (
    Findings,
    Table,
    by_algorithm,
    fronts_table,
    solutions_table,
    surfaces_table,
)
from feeder_rbf.moea.studies.runs import Effort, FinishedRun, Run, Runner
from feeder_rbf.moea.studies.statistics import LEVEL, holm, rank_test
from feeder_rbf.moea.studies.subjects import Subject

USUAL = Effort(runs=11, evaluations=25_000)
QUICK = Effort(runs=5, evaluations=2_000)

_REFERENCE = 1.1
_MOST_EXACT = 7  # objectives; with more, one exact hypervolume can take minutes
_SIGNS = {"hypervolume": -1, "igd_plus": 1}  # times the sign, lower is better


def study(
    algorithms: Mapping[str, Algorithm | None],
    problems: Sequence[Subject],
    effort: Effort,
    runner: Runner,
) -> Findings:
    """Run `algorithms`, of which None stands for the one of that name at its defaults."""
    _refuse_mismatches(algorithms, problems)
    outcomes = runner(
        [
            Run(
                subject.name,
                name,
                effort.evaluations,
                seed,
                own_problem=subject.problem if subject.is_own else None,
                own_algorithm=algorithm,
                fingerprint=subject.fingerprint,
            )
            for subject in problems
            for name, algorithm in algorithms.items()
            for seed in range(effort.runs)
        ]
    )
    runs = pd.DataFrame([row for subject in problems for row in _measure(subject, outcomes)])
    summary = by_algorithm(runs, [*_SIGNS, "solutions", "cpu_seconds"], "median")
    # Far from the front every hypervolume is zero, and only IGD+ tells the algorithms apart.
    shortfall = (-summary["hypervolume"]).where(summary["hypervolume"] > 0, summary["igd_plus"])
    ranks = shortfall.groupby(summary["problem"]).rank(method="min")
    summary.insert(2, "rank", ranks.astype(int))
    tables = {"summary": Table(summary, "Medians, ranked by hypervolume or, where it is 0, IGD+")}
    if len(algorithms) > 1:
        tables["rank_tests"] = Table(_rank_tests(runs), "Rank tests of each pair")
    tables["runs"] = Table(runs)
    tables["solutions"] = Table(solutions_table(outcomes))
    tables["surfaces"] = Table(surfaces_table(outcomes))
    tables["true_fronts"] = Table(
        fronts_table({subject.name: subject.problem for subject in problems})
    )
    settings = [
        f"{counted(effort.runs, 'run')} of {effort.evaluations:,} evaluations.",
        "Objectives are scaled so that the true front, or where it is unknown the best points of "
        "all runs, spans 0 to 1. Hypervolume is up to 1.1 in each, and higher is better. IGD+ is "
        "measured from that front, and lower is better.",
        "Each pair has a two-sided Mann-Whitney test, corrected by Holm's method within a problem "
        "and indicator. An algorithm is named better if the corrected p is under 0.05.",
    ]
    if n_empty := (runs["solutions"] == 0).sum():
        said = f"{n_empty} of {len(runs)} runs found no feasible solution."
        settings.append(Note.warning("infeasible_runs", said))
    return Findings("Algorithms compared", settings, [], tables)


def _refuse_mismatches(
    algorithms: Mapping[str, Algorithm | None], problems: Sequence[Subject]
) -> None:
    """Stop before the first run, not at the first one that cannot start."""
    entrants = [
        get_algorithm(name) if own is None else deepcopy(own) for name, own in algorithms.items()
    ]
    for subject in problems:
        for algorithm in entrants:
            try:
                algorithm.start(subject.problem, 1, np.random.default_rng(0))
            except InputError as error:
                raise InputError(f"{subject.name}: {error}") from None


def _measure(subject: Subject, all_outcomes: list[FinishedRun]) -> list[dict[str, object]]:
    outcomes = [outcome for outcome in all_outcomes if outcome.run.problem == subject.name]
    if subject.problem.true_front is not None:
        front = np.array(subject.problem.pareto_front(), dtype=float)
    elif len(found := np.vstack([outcome.F for outcome in outcomes])):
        front = moocore.filter_dominated(found)
    else:
        front = np.zeros((1, found.shape[1]))  # any will do, with nothing to measure
    low, span = front.min(axis=0), np.ptp(front, axis=0)
    span[span == 0] = 1
    return [
        outcome.labels
        | {
            "hypervolume": _volume((outcome.F - low) / span),
            "igd_plus": igd_plus((outcome.F - low) / span, (front - low) / span),
            "solutions": len(outcome.F),
            "cpu_seconds": outcome.cpu_seconds,
        }
        for outcome in outcomes
    ]


def _volume(F: np.ndarray) -> float:
    reference = np.full(F.shape[1], _REFERENCE)
    if F.shape[1] > _MOST_EXACT and len(F):
        return float(moocore.hv_approx(F, reference))
    return hypervolume(F, reference)


def _rank_tests(runs: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for problem, on_problem in runs.groupby("problem", sort=False):
        for indicator, sign in _SIGNS.items():
            values = dict(list(on_problem.groupby("algorithm", sort=False)[indicator]))
            pairs = list(combinations(values, 2))
            tests = [rank_test(sign * values[a], sign * values[b]) for a, b in pairs]
            corrected = holm([p for p, _ in tests])
            for (a, b), (_, first_wins), p in zip(pairs, tests, corrected, strict=True):
                better = (a if first_wins else b) if p < LEVEL else "undecided"
                rows.append((problem, indicator, a, b, better, p))
    return pd.DataFrame(rows, columns=["problem", "indicator", "first", "second", "better", "p"])
