"""Knowles and Corne's experiment: PAES against the niched Pareto GA, on F1-F5 and routing."""

import numpy as np
import pandas as pd

from feeder_rbf.moea.indicators import coverage
from feeder_rbf.moea.studies.findings import (
    Claim,
    Findings,
    Table,
    Verdict,
    by_algorithm,
    solutions_table,
)
from feeder_rbf.moea.studies.runs import Effort, FinishedRun, Run, Runner
from feeder_rbf.moea.studies.statistics import RANK_TEST_NOTE, is_lower, ordering_claim

PAPER = Effort(runs=20, evaluations=20_000)
QUICK = Effort(runs=4, evaluations=2_000)

_FUNCTION_EVALUATIONS = 15_000
_FUNCTIONS = [f"paes_f{number}" for number in range(1, 6)]
_ROUTING_NPGA: dict = {
    "population_size": 150,
    "tournament_size": 20,
    "comparison_size": 70,
    "niche_radius": 0.01,
}
_VARIANTS: dict[str, dict] = {
    "paes (1+10)": {"n_offspring": 10},
    "paes (10+10)": {"n_parents": 10, "n_offspring": 10},
}
_STAYER = "paes, parent in ties"
# On routing, each measure of coverage sets two algorithms against each other.
_DUELS = {"share_covered": ("paes", "npga"), "share_covered_with_parent_in_ties": (_STAYER, "npga")}
_OPTIMAL_RANGES = {"paes_f2": [(0, 2)], "paes_f3": [(1, 2), (4, 5)]}
_F3_THIN_RANGE = (1.8, 2.0, 4.0, 4.2)
_BINS_A_RANGE = 10
_NEAR_OPTIMUM = 1e-3
_F5_OPTIMAL_SUM = 15

# Problem, published claim, measure, the algorithm with less of it, and the one with more.
_ORDERINGS = [
    ("paes_f2", "F2: PAES has fewer outside the optimal range", "share_outside", "paes", "npga"),
    ("paes_f2", "F2: PAES is less biased along the range", "bias", "paes", "npga"),
    ("paes_f3", "F3: PAES has very few sub-optimal solutions", "share_outside", "paes", "npga"),
    ("paes_f3", "F3: NPGA finds few in 1.8-2.0 and 4.0-4.2", "share_at_inner_ends", "npga", "paes"),
    ("paes_f4", "F4: PAES lies closer to the optimal line", "distance", "paes", "npga"),
    ("paes_f4", "F4: PAES is less biased along the line", "bias", "paes", "npga"),
    ("paes_f5", "F5: PAES is nearer the optimal sum of 15", "distance", "paes", "npga"),
    ("paes_f5", "F5: PAES has longer tails", "extent", "npga", "paes"),
    ("routing", "Routing: PAES finds the better surface", "share_covered", "paes", "npga"),
    ("routing", "Routing: PAES takes less time", "cpu_seconds", "paes", "npga"),
    ("paes_f5", "F5, if the parent wins ties: PAES is nearer", "distance", _STAYER, "npga"),
    (
        "routing",
        "Routing, if the parent wins ties: PAES finds the better surface",
        "share_covered_with_parent_in_ties",
        _STAYER,
        "npga",
    ),
]


def study(effort: Effort, runner: Runner) -> Findings:
    outcomes = runner(_design(effort))
    runs = pd.DataFrame([outcome.labels | _measures(outcome, outcomes) for outcome in outcomes])
    on = dict(list(runs.groupby("problem")))
    claims = [_single_optimum(on["paes_f1"]), _whole_range(on["paes_f2"])]
    claims += [ordering_claim(text, on[problem], *rest) for problem, text, *rest in _ORDERINGS]
    claims.append(_variants(runs))
    medians = by_algorithm(runs, list(runs.columns[3:]), "median")
    tables = {
        "summary": Table(medians, "Medians over the runs"),
        "runs": Table(runs),
        "solutions": Table(solutions_table(outcomes)),
    }
    return Findings("PAES against the niched Pareto GA", _settings(effort), claims, tables)


def _settings(effort: Effort) -> list[str]:
    return [
        f"{effort.runs} runs (paper: 20) of {min(effort.evaluations, _FUNCTION_EVALUATIONS):,} "
        f"evaluations on F1-F5 (paper: 15,000 on F5) and "
        f"{min(effort.evaluations, PAPER.evaluations):,} on routing (paper: 20,000).",
        "As in the paper, PAES's archive is compared with NPGA's whole last population. NPGA has "
        "the paper's settings on routing, and its defaults elsewhere. The network is simulated.",
        "Distance is the mean distance from the optimum (F1: least f1; F4: from the line; F5: "
        "f1 + f2 - 15). Bias is the share of solutions that must move to fill ten bins of each "
        "optimal range evenly. Extent is the range of f1 - f2. Share covered is how much of a "
        "front the rival's front of the same seed dominates or equals.",
        "The paper does not say who wins when mutant and parent lie in equally full cells. By "
        f"default the mutant does, and '{_STAYER}' has the other rule.",
        RANK_TEST_NOTE,
    ]


def _design(effort: Effort) -> list[Run]:
    runs = []
    for problem in [*_FUNCTIONS, "routing"]:
        is_routing = problem == "routing"
        budget = min(effort.evaluations, PAPER.evaluations if is_routing else _FUNCTION_EVALUATIONS)
        entrants = [("paes", {}, ""), ("npga", _ROUTING_NPGA if is_routing else {}, "")]
        if problem in ("paes_f4", "paes_f5"):
            entrants += [("paes", options, label) for label, options in _VARIANTS.items()]
        if problem in ("paes_f5", "routing"):
            entrants.append(("paes", {"ties": "parent"}, _STAYER))
        runs += [
            Run(problem, name, budget, seed, options, label=label, whole_population=not is_routing)
            for name, options, label in entrants
            for seed in range(effort.runs)
        ]
    return runs


def _measures(outcome: FinishedRun, outcomes: list[FinishedRun]) -> dict[str, float]:
    problem, X, F = outcome.run.problem, outcome.X, outcome.F
    if problem == "paes_f1":
        measures = {"distance": F.min()}
    elif problem in _OPTIMAL_RANGES:
        measures = _along_ranges(X[:, 0], _OPTIMAL_RANGES[problem])
        if problem == "paes_f3":
            measures["share_at_inner_ends"] = (np.digitize(X, _F3_THIN_RANGE) % 2).mean()
    elif problem == "paes_f4":
        along = (X[:, 0] - X[:, 1]) / 2
        off_line = X - np.outer(np.clip(along, -1, 1), (1, -1))
        measures = _along_ranges(along, [(-1, 1)])
        measures["distance"] = np.linalg.norm(off_line, axis=1).mean()
    elif problem == "paes_f5":
        excess, balance = F.sum(axis=1) - _F5_OPTIMAL_SUM, F[:, 0] - F[:, 1]
        measures = {"distance": excess.mean(), "extent": np.ptp(balance)}
    else:
        same = problem, outcome.run.seed
        fronts = {
            other.run.name: other.F
            for other in outcomes
            if (other.run.problem, other.run.seed) == same
        }
        measures = {
            measure: coverage(fronts[rival], F)
            for measure, duel in _DUELS.items()
            for name, rival in (duel, duel[::-1])
            if name == outcome.run.name
        }
    return {"cpu_seconds": outcome.cpu_seconds} | measures


def _along_ranges(x: np.ndarray, ranges: list[tuple[int, int]]) -> dict[str, float]:
    counts = np.concatenate([np.histogram(x, _BINS_A_RANGE, limits)[0] for limits in ranges])
    shares = counts / max(counts.sum(), 1)
    return {
        "share_outside": 1 - counts.sum() / len(x),
        "bins_filled": float((counts > 0).mean()),
        "bias": np.maximum(1 / len(counts) - shares, 0).sum(),
    }


def _single_optimum(runs: pd.DataFrame) -> Claim:
    worst = runs.groupby("algorithm", sort=False)["distance"].max()
    ours = ", ".join(f"{name} {value:.1e}" for name, value in worst.items())
    return Claim(
        "F1: both converge to the single optimum",
        f"Least f1 in the worst run: {ours} (converged means under {_NEAR_OPTIMUM})",
        Verdict.overall(map(Verdict.of, worst < _NEAR_OPTIMUM)),
    )


def _whole_range(runs: pd.DataFrame) -> Claim:
    filled = runs.groupby("algorithm", sort=False)["bins_filled"].median()
    ours = ", ".join(f"{name} {value:.0%}" for name, value in filled.items())
    return Claim(
        "F2: both find solutions across the whole range",
        f"Median share of bins filled: {ours}",
        Verdict.overall(map(Verdict.of, filled == 1)),
    )


def _variants(runs: pd.DataFrame) -> Claim:
    distances = dict(list(runs.groupby(["problem", "algorithm"], sort=False)["distance"]))
    wins = [
        f"{name} on {problem[-2:].upper()}"
        for (problem, name), values in distances.items()
        if name in _VARIANTS and is_lower(values, distances[problem, "paes"]) is Verdict.AGREES
    ]
    return Claim(
        "Variants with a population can beat (1+1) on some problems",
        f"Nearer the optimum than (1+1), of two variants on F4 and F5: {', '.join(wins) or 'none'}",
        Verdict.AGREES if wins else Verdict.UNDECIDED,
    )
