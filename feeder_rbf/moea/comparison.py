"""The custom study, from Python."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from feeder_rbf._errors import InputError
from feeder_rbf._results import Note, Result
from feeder_rbf.moea._checks import check_counts
from feeder_rbf.moea.evaluation import check_n_jobs
from feeder_rbf.moea.loop import Algorithm
from feeder_rbf.moea.problem import Problem

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class AlgorithmRanking(Result):
    """`table` ranks the algorithms, and `tables` has all of the custom study's, by name."""

    tables: Mapping[str, "pd.DataFrame"]


def compare(
    problem: Problem,
    algorithms: Sequence[str] | Mapping[str, Algorithm],
    max_evaluations: int = 25_000,
    runs: int = 11,
    n_jobs: int = 1,
) -> AlgorithmRanking:
    """Run `algorithms` on `problem` with the seeds 0 to `runs` - 1, and rank them.

    `algorithms` is a list of names, or a dict from your labels to algorithms.
    """
    from feeder_rbf.moea.studies import custom
    from feeder_rbf.moea.studies.runs import Effort, Runner
    from feeder_rbf.moea.studies.subjects import Subject

    if not isinstance(problem, Problem):
        raise InputError("problem must be a Problem, such as get_problem('zdt1').")
    check_counts(1, max_evaluations=max_evaluations, runs=runs)
    check_n_jobs(n_jobs)
    subjects = [Subject("problem", problem, is_own=True)]
    effort = Effort(int(runs), int(max_evaluations))
    findings = custom.study(_entrants(algorithms), subjects, effort, Runner(None, n_jobs))
    tables = {name: table.rows.drop(columns="problem") for name, table in findings.tables.items()}
    notes = [Note.info("study_settings", sentence) for sentence in findings.settings]
    return AlgorithmRanking(tables["summary"], tuple(notes), tables)


def _entrants(algorithms: object) -> dict[str, Algorithm | None]:
    if isinstance(algorithms, Mapping):
        if algorithms and all(
            isinstance(algorithm, Algorithm) for algorithm in algorithms.values()
        ):
            return {str(label): algorithm for label, algorithm in algorithms.items()}
    elif isinstance(algorithms, list | tuple) and {type(algorithm) for algorithm in algorithms} == {
        str
    }:
        return dict.fromkeys(algorithms)
    raise InputError(
        "algorithms must be a list of names, such as ['nsga2', 'spea2'], or a dict of labels "
        "and algorithms, such as {'small': get_algorithm('nsga2', population_size=20)}."
    )
