"""Tables II and III of the DNESA paper: convergence against PESA, SPEA2 and NSGA-II."""

from dataclasses import replace

import pandas as pd

from feeder_rbf.moea.indicators import hypervolume, igd_plus
from feeder_rbf.moea.problems import get_problem
from feeder_rbf.moea.problems.dtlz import distance_to_plane, distance_to_sphere
from feeder_rbf.moea.studies import workers
from feeder_rbf.moea.studies.findings import Claim, Findings, Table, Verdict
from feeder_rbf.moea.studies.runs import Effort, FinishedRun, Run, Runner
from feeder_rbf.moea.studies.statistics import RANK_TEST_NOTE, is_lower

_GENERATIONS = 300
PAPER = Effort(runs=30, evaluations=50 * _GENERATIONS)
QUICK = Effort(runs=4, evaluations=2_000)

_ALGORITHMS = ("dnesa", "pesa", "spea2", "nsga2")
_OBJECTIVES_BY_SIZE = {20: 2, 50: 3}
_TABLE_II = {20: (0.00129, 2.86948, 3.08825, 2.27666), 50: (0.00128, 0.04419, 0.04843, 0.38360)}
_TABLE_III = {20: (0.00138, 0.000084, 0.00026, 0.00179), 50: (0.00083, 0.00035, 0.00663, 0.01003)}
_PUBLISHED = {"dnesa_p5": _TABLE_II, "dtlz1": _TABLE_II, "dnesa_p6": _TABLE_III}
_TITLES = {"dnesa_p5": "DTLZ1 as printed", "dtlz1": "The real DTLZ1", "dnesa_p6": "DTLZ2"}
_MEASURES = ["convergence", "igd_plus", "hypervolume"]


def study(effort: Effort, runner: Runner) -> Findings:
    """The tables, and time against the number of workers."""
    findings = convergence_study(effort, runner)
    shortened = effort.evaluations < PAPER.evaluations
    timing = workers.time_workers(workers.QUICK if shortened else workers.PAPER)
    return replace(
        findings,
        settings=findings.settings + timing.settings,
        claims=findings.claims + timing.claims,
        tables=findings.tables | timing.tables,
    )


def convergence_study(effort: Effort, runner: Runner) -> Findings:
    design = [
        Run(
            problem,
            algorithm,
            min(effort.evaluations, size * _GENERATIONS),
            seed,
            {"population_size": size} | options,
            {"n_objectives": n_objectives},
            label,
        )
        for problem in _PUBLISHED
        for size, n_objectives in _OBJECTIVES_BY_SIZE.items()
        for algorithm, options, label in _entrants(size, n_objectives)
        for seed in range(effort.runs)
    ]
    runs = pd.DataFrame(map(_measure, runner(design)))
    keys = ["problem", "individuals", "algorithm"]
    means = runs.groupby(keys, sort=False, as_index=False)[_MEASURES].mean()
    published = [
        dict(zip(_ALGORITHMS, _PUBLISHED[problem][size], strict=True)).get(algorithm)
        for problem, size, algorithm in means[keys].to_numpy()
    ]
    means.insert(len(keys), "published_convergence", published)
    claims = [
        _claim(problem, size, rows) for (problem, size), rows in runs.groupby(keys[:2], sort=False)
    ]
    settings = [
        f"{effort.runs} runs (paper: 30) of 300 generations of 20 or 50 individuals, as in the "
        f"paper, up to {min(effort.evaluations, PAPER.evaluations):,} evaluations.",
        "The paper does not give the number of objectives: here 20 individuals have two and 50 "
        "have three.",
        "'dnesa' is the paper's scheme: one order, by the plain sum of the objectives, cut into "
        "subpopulations of five. 'spread' gives each subpopulation weights of its own, as is the "
        "default, and 'overlap' also lets them share members.",
        "The paper's DTLZ1 (dnesa_p5) has no local fronts, but its rivals' figures were copied "
        "from a study of the real one (dtlz1). Here every algorithm runs on both.",
        "Convergence is the mean exact distance to the true front, and is blind to gaps in a "
        "front. IGD+ and hypervolume (up to 1.1 times the front's worst values) see them.",
        RANK_TEST_NOTE,
    ]
    tables = {
        "summary": Table(means, "Tables II and III: means over the runs"),
        "runs": Table(runs),
    }
    return Findings("DNESA against PESA, SPEA2 and NSGA-II", settings, claims, tables)


def _entrants(size: int, n_objectives: int) -> list[tuple[str, dict, str]]:
    return [
        ("dnesa", {"weights": [1] * n_objectives}, ""),
        ("dnesa", {}, "spread"),
        ("dnesa", {"overlap": True}, "overlap"),
        ("pesa", {"archive_size": size}, ""),
        ("spea2", {}, ""),
        ("nsga2", {}, ""),
    ]


def _measure(outcome: FinishedRun) -> dict[str, object]:
    run, F = outcome.run, outcome.F
    front = get_problem(run.problem, **run.problem_options).pareto_front()
    distance = distance_to_sphere if run.problem == "dnesa_p6" else distance_to_plane
    return outcome.labels | {
        "individuals": run.options["population_size"],
        "convergence": distance(F).mean(),
        "igd_plus": igd_plus(F, front),
        "hypervolume": hypervolume(F, 1.1 * front.max(axis=0)),
    }


def _claim(problem: str, size: int, runs: pd.DataFrame) -> Claim:
    """Judge the order in which the paper's text puts DNESA and each rival."""
    runs = runs[runs["algorithm"].isin(_ALGORITHMS)]
    values = dict(list(runs.groupby("algorithm", sort=False)["convergence"]))
    dnesa = values["dnesa"]
    ahead = ["pesa"] if problem == "dnesa_p6" else []
    verdicts = [
        is_lower(values[rival], dnesa) if rival in ahead else is_lower(dnesa, values[rival])
        for rival in _ALGORITHMS[1:]
    ]
    medians = ", ".join(f"{name} {column.median():.2g}" for name, column in values.items())
    spread = runs.groupby("algorithm")["igd_plus"].median().rank(method="min")["dnesa"]
    return Claim(
        f"{_TITLES[problem]}, {size} individuals: DNESA converges "
        + ("better than SPEA2 and NSGA-II, but worse than PESA" if ahead else "best"),
        f"Median convergence: {medians}. By IGD+, DNESA ranks {spread:.0f} of 4",
        Verdict.overall(verdicts),
    )
