"""Yang, Shao and Luo's experiment: MOES against SPEA2 on ZDT1, ZDT2 and ZDT3."""

import numpy as np
import pandas as pd

from feeder_rbf.moea import indicators
from feeder_rbf.moea.problems import get_problem
from feeder_rbf.moea.studies.findings import (
    Claim,
    Findings,
    Table,
    Verdict,
    by_algorithm,
    fronts_table,
    surfaces_table,
)
from feeder_rbf.moea.studies.runs import Effort, FinishedRun, Run, Runner
from feeder_rbf.moea.studies.statistics import RANK_TEST_NOTE, is_lower, ordering_claim

_EVALUATIONS_A_GENERATION = 120
PAPER = Effort(runs=50, evaluations=10_000 * _EVALUATIONS_A_GENERATION)
QUICK = Effort(runs=4, evaluations=12_000)

_PROBLEMS = ("zdt1", "zdt2", "zdt3")
_MOES = {"shared_rate": 0.1581, "own_rate": 0.3344}
_SPEA2 = {
    "population_size": 80,
    "archive_size": 30,
    "n_offspring": 20,
    "crossover_rate": 0.7,
    "mutation_rate": 0.01,
}
_EQUAL = "spea2 equal"
_FRONT_POINTS = 50_000
_REFERENCE = (1.1, 1.1)


def study(effort: Effort, runner: Runner) -> Findings:
    budget = min(effort.evaluations, PAPER.evaluations)
    generations = budget // _EVALUATIONS_A_GENERATION
    entrants: list[tuple[str, int, dict, str]] = [
        ("moes", budget, _MOES, ""),
        ("spea2", 80 + 20 * generations, _SPEA2, ""),
        ("spea2", budget, {}, _EQUAL),
    ]
    outcomes = runner(
        [
            Run(problem, algorithm, evaluations, seed, options, label=label)
            for problem in _PROBLEMS
            for algorithm, evaluations, options, label in entrants
            for seed in range(effort.runs)
        ]
    )
    runs = _measure(outcomes)
    claims = [claim for problem in _PROBLEMS for claim in _claims(problem, runs)]
    claims.append(_on_equal_terms(runs))
    tables = {
        "summary": Table(
            by_algorithm(runs, list(runs.columns[3:]), "median"), "Medians over the runs"
        ),
        "runs": Table(runs),
        "surfaces": Table(surfaces_table(outcomes)),
        "true_fronts": Table(fronts_table({name: get_problem(name) for name in _PROBLEMS})),
    }
    settings = [
        f"{effort.runs} runs (paper: 50) of {generations:,} generations (paper: 10,000), with the "
        "settings of the paper's Table 2. SPEA2 works on real numbers, not on bits.",
        f"Equal generations give MOES {budget:,} evaluations and up to 100 solutions, but SPEA2 a "
        "sixth of the evaluations and 30 solutions. GD and spacing both favour larger sets. So "
        f"'{_EQUAL}' is added: SPEA2 at its defaults, with MOES's evaluations and 100 solutions.",
        "Coverage pairs the runs of one seed. Hypervolume is up to (1.1, 1.1).",
        RANK_TEST_NOTE,
    ]
    return Findings("MOES against SPEA2", settings, claims, tables)


def _measure(outcomes: list[FinishedRun]) -> pd.DataFrame:
    fronts = {name: get_problem(name).pareto_front(_FRONT_POINTS) for name in _PROBLEMS}
    of_moes = {
        (outcome.run.problem, outcome.run.seed): outcome.F
        for outcome in outcomes
        if outcome.run.name == "moes"
    }
    rows = []
    for outcome in outcomes:
        F = outcome.F
        moes = of_moes[outcome.run.problem, outcome.run.seed]
        measures = {
            "solutions": len(F),
            "GD": indicators.generational_distance(F, fronts[outcome.run.problem]),
            "spacing": indicators.spacing(F),
            "hypervolume": indicators.hypervolume(F, _REFERENCE),
            "covered_by_moes": np.nan if F is moes else indicators.coverage(moes, F),
            "covers_moes": np.nan if F is moes else indicators.coverage(F, moes),
        }
        rows.append(outcome.labels | measures)
    return pd.DataFrame(rows)


def _claims(problem: str, runs: pd.DataFrame) -> list[Claim]:
    runs = runs[runs["problem"] == problem]
    name = problem.upper()
    spea2 = runs[runs["algorithm"] == "spea2"]
    covered, covers = spea2["covered_by_moes"].median(), spea2["covers_moes"].max()
    return [
        ordering_claim(f"{name}: MOES has the lower GD", runs, "GD", "moes", "spea2"),
        ordering_claim(f"{name}: MOES has the lower spacing", runs, "spacing", "moes", "spea2"),
        Claim(
            f"{name}: MOES covers nearly all of SPEA2's solutions, and SPEA2 none of MOES's",
            f"MOES covers {covered:.0%} in the median run (nearly all means 90%); "
            f"SPEA2 covers at most {covers:.0%}",
            Verdict.overall(map(Verdict.of, (covered >= 0.9, covers == 0))),
        ),
    ]


def _on_equal_terms(runs: pd.DataFrame) -> Claim:
    volumes = dict(list(runs.groupby(["problem", "algorithm"])["hypervolume"]))
    pairs = {name: (volumes[name, "moes"], volumes[name, _EQUAL]) for name in _PROBLEMS}
    ours = "; ".join(
        f"{name.upper()} {moes.median():.4f} against {spea2.median():.4f}"
        for name, (moes, spea2) in pairs.items()
    )
    return Claim(
        "MOES outperforms SPEA2 (here given equal evaluations and set size)",
        f"Median hypervolume of MOES: {ours}",
        Verdict.overall(is_lower(spea2, moes) for moes, spea2 in pairs.values()),
    )
