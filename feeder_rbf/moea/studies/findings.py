"""What a study returns: claims with verdicts, and tables."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
import pandas as pd

from feeder_rbf.moea.indicators import attainment_surface
from feeder_rbf.moea.problem import Problem
from feeder_rbf.moea.studies.runs import FinishedRun


class Verdict(StrEnum):
    AGREES = "agrees"
    DISAGREES = "disagrees"
    PARTLY = "partly"
    UNDECIDED = "undecided"

    @classmethod
    def of(cls, holds: object) -> "Verdict":
        return cls.AGREES if holds else cls.DISAGREES

    @classmethod
    def overall(cls, parts: Iterable["Verdict"]) -> "Verdict":
        """Return the verdict on a claim of several parts."""
        distinct = set(parts)
        if len(distinct) == 1:
            return distinct.pop()
        return cls.PARTLY if distinct & {cls.AGREES, cls.PARTLY} else cls.DISAGREES


@dataclass(frozen=True)
class Claim:
    published: str
    ours: str
    verdict: Verdict


@dataclass(frozen=True, eq=False)
class Table:
    """Rows for a CSV file. With a caption, they are shown in the report too."""

    rows: pd.DataFrame
    caption: str = ""


@dataclass(frozen=True, eq=False)
class Findings:
    title: str
    settings: list[str]
    claims: list[Claim]
    tables: dict[str, Table]

    def claims_table(self) -> pd.DataFrame:
        rows = [(claim.published, claim.ours, str(claim.verdict)) for claim in self.claims]
        return pd.DataFrame(rows, columns=["published", "ours", "verdict"])


def by_algorithm(runs: pd.DataFrame, measures: list[str], statistic: str) -> pd.DataFrame:
    """Return the "median" or "mean" of each measure, for each problem and algorithm."""
    grouped = runs.groupby(["problem", "algorithm"], sort=False, as_index=False)
    return grouped[measures].agg(statistic)


def solutions_table(outcomes: Iterable[FinishedRun]) -> pd.DataFrame:
    """Return a row for each solution: its objectives, and its variables if few or a user's."""
    frames = []
    for outcome in outcomes:
        wanted = outcome.X.shape[1] <= 2 or outcome.run.own_problem
        variables = _columns("x", outcome.X) if wanted else {}
        frames.append(pd.DataFrame(outcome.labels | _columns("f", outcome.F) | variables))
    return pd.concat(frames, ignore_index=True)


def surfaces_table(outcomes: Iterable[FinishedRun]) -> pd.DataFrame:
    """Return each algorithm's median attainment surface on each problem of two objectives."""
    fronts: dict[tuple[str, str], list[np.ndarray]] = {}
    for outcome in outcomes:
        if outcome.F.shape[1] == 2:
            fronts.setdefault((outcome.run.problem, outcome.run.name), []).append(outcome.F)
    rows = [(*key, *corner) for key, runs in fronts.items() for corner in attainment_surface(runs)]
    return pd.DataFrame(rows, columns=["problem", "algorithm", "f1", "f2"])


def fronts_table(problems: Mapping[str, Problem]) -> pd.DataFrame:
    """Return the true front of each problem of two objectives that has one."""
    rows = [
        (name, *point)
        for name, problem in problems.items()
        if problem.n_objectives == 2 and problem.true_front is not None
        for point in problem.pareto_front()
    ]
    return pd.DataFrame(rows, columns=["problem", "f1", "f2"])


def _columns(prefix: str, values: np.ndarray) -> dict[str, np.ndarray]:
    return {f"{prefix}{number}": column for number, column in enumerate(values.T, start=1)}
