"""Bartz-Beielstein et al.'s factorial experiment on the archives of the DOPS swarm."""

import math
from collections.abc import Callable
from itertools import product

import numpy as np
import pandas as pd
from scipy import stats

from feeder_rbf._formatting import counted
from feeder_rbf.moea.archives.swarm import DELETIONS, SELECTIONS
from feeder_rbf.moea.indicators import hypervolume
from feeder_rbf.moea.studies.findings import Claim, Findings, Table, Verdict
from feeder_rbf.moea.studies.runs import Effort, Run, Runner
from feeder_rbf.moea.studies.statistics import LEVEL, RANK_TEST_NOTE, LinearModel, is_lower, p_text

PAPER = Effort(runs=10, evaluations=10_000)
QUICK = Effort(runs=1, evaluations=1_000)

_FACTORS = {  # the paper's Table 1
    "A": "population_size",
    "B": "inertia",
    "C": "deletion",
    "D": "archive_size",
    "E": "selection",
}
_LEVELS: list[tuple] = [(20, 50), (0.3, 0.5), DELETIONS, (1, 20, 50, 100, 200), SELECTIONS]
_TERMS = ("A", "B", "C", "D", "E", "A:D", "D:E")
_REFERENCES = {"zdt6": (1.4, 8.6), "dtlz9": (5.0, 5.0), "kursawe_dops": (-21.0, 87.0)}
_PUBLISHED_F = {"A": 197.86, "C": 15.69, "D": 565.70, "E": 3.65, "A:D": 7.04, "D:E": 7.18}
_PUBLISHED_BY_AIC = ("A", "B", "C", "D", "E", "A:B", "A:C", "A:D", "C:E", "D:E")
_MOST_FOR_SHAPIRO = 5000  # past this, its p-value is not accurate

_Judgement = tuple[str, Verdict]


def study(effort: Effort, runner: Runner) -> Findings:
    budget = min(effort.evaluations, PAPER.evaluations)
    cells = [dict(zip(_FACTORS.values(), levels, strict=True)) for levels in product(*_LEVELS)]
    # Seeds differ from cell to cell, because the ANOVA takes the runs to be independent.
    outcomes = runner(
        [
            Run(problem, "dops", budget, repeat * len(cells) + number, cell, {"n_variables": 10})
            for problem in _REFERENCES
            for repeat in range(effort.runs)
            for number, cell in enumerate(cells)
        ]
    )
    runs = pd.DataFrame(
        {"problem": outcome.run.problem, "seed": outcome.run.seed, **outcome.run.options}
        | {"hypervolume": hypervolume(outcome.F, _REFERENCES[outcome.run.problem])}
        for outcome in outcomes
    )
    return analyse(runs, effort.runs, budget)


def analyse(runs: pd.DataFrame, n_runs: int, budget: int) -> Findings:
    """Judge the claims by a table of each run's problem, factors and hypervolume."""
    tables = {}
    checks = []
    residuals = []
    for problem, rows in runs.groupby("problem", sort=False):
        model = _model(rows)
        errors = model.fit(_TERMS).residuals
        checks.append({"problem": problem} | _selection(model) | _residual_checks(rows, errors))
        residuals.append(_residual_table(rows, errors))
        table = model.anova(_TERMS)
        if problem == "zdt6":
            table["published_F"] = table["term"].map(_PUBLISHED_F)
        tables[f"anova_{problem}"] = Table(table, f"ANOVA of hypervolume on {problem}")
    models = pd.DataFrame(checks)
    tables["models"] = Table(models, "Stepwise selection, and checks of the ANOVA's residuals")
    tables["residuals"] = Table(pd.concat(residuals, ignore_index=True))
    for factor in ("population_size", "selection"):
        grouped = runs.groupby(["problem", factor, "archive_size"], sort=False, as_index=False)
        tables[f"means_by_{factor}"] = Table(grouped["hypervolume"].mean())
    settings = [
        f"{counted(n_runs, 'run')} (paper: 10) of {budget:,} evaluations (paper: 10,000) in "
        "each of the 2 x 2 x 3 x 5 x 3 cells, on three problems of ten variables.",
        "A is the swarm's size, B the inertia, C the deletion, D the archive's size and E the "
        "selection. The model is the paper's Table 2, with B added; as there, D is a slope.",
        "The paper's reference point, (1.4, 8.6), suits ZDT6 only. DTLZ9 has (5, 5) and Kursawe "
        "(-21, 87): an upper bound of each objective, rounded up.",
        "Selection starts from A*B*C*D*E and drops terms by AIC, then by F tests at the 5% level. "
        f"The paper's AIC kept {' + '.join(_PUBLISHED_BY_AIC)}. Residuals are tested for normality "
        "by Shapiro and Wilk's test, and for equal spread across archive sizes by Levene's.",
        RANK_TEST_NOTE,
    ]
    claims = _claims(runs) + _model_claims(models)
    return Findings("The archives of DOPS", settings, claims, tables | {"runs": Table(runs)})


def _model(runs: pd.DataFrame) -> LinearModel:
    factors = pd.DataFrame({letter: runs[name] for letter, name in _FACTORS.items()})
    return LinearModel(factors, runs["hypervolume"])


def _selection(model: LinearModel) -> dict[str, str]:
    by_aic = model.select_by_aic(model.all_terms())
    final = model.select_by_f_test(by_aic, LEVEL)
    return {"kept_by_AIC": " + ".join(by_aic), "kept_by_F_tests": " + ".join(final)}


def _residual_checks(runs: pd.DataFrame, errors: np.ndarray) -> dict[str, float]:
    by_size = [errors[runs["archive_size"] == size] for size in runs["archive_size"].unique()]
    return {
        "skewness": stats.skew(errors),
        "normality_p": stats.shapiro(errors[:: math.ceil(len(errors) / _MOST_FOR_SHAPIRO)]).pvalue,
        "equal_spread_p": stats.levene(*by_size).pvalue,
    }


def _residual_table(runs: pd.DataFrame, errors: np.ndarray) -> pd.DataFrame:
    places = (stats.rankdata(errors, "ordinal") - 0.5) / len(errors)
    return runs[["problem", "archive_size"]].assign(
        fitted=runs["hypervolume"] - errors,
        residual=errors,
        normal_quantile=stats.norm.ppf(places) * errors.std(),
    )


def _model_claims(models: pd.DataFrame) -> list[Claim]:
    published = " + ".join(_PUBLISHED_F)
    ours = models.set_index("problem").at["zdt6", "kept_by_F_tests"]
    both = set(ours.split(" + ")) & set(_PUBLISHED_F)
    return [
        Claim(
            "The results are normally distributed",
            ". ".join(
                f"{model.problem}: {p_text(model.normality_p)}" for model in models.itertuples()
            ),
            Verdict.overall(map(Verdict.of, models["normality_p"] >= LEVEL)),
        ),
        Claim(
            f"On ZDT6, stepwise selection ends at {published}",
            ours or "No term is kept",
            Verdict.overall([Verdict.of(ours == published), Verdict.of(both)]),
        ),
    ]


def _claims(runs: pd.DataFrame) -> list[Claim]:
    judges: dict[str, Callable[[pd.DataFrame], _Judgement]] = {
        "50 particles do better than 20": lambda rows: _gains(rows, "A", (20, 50)),
        "Inertia has no significant effect": lambda rows: _effects(rows, ["B"], claimed=False),
        "Both deletions by distance beat the grid": lambda rows: _gains(
            rows, "C", ("grid", "distance"), ("grid", "sampled_distance")
        ),
        "An archive of 20 beats 1, and 50 beats 20": lambda rows: _gains(
            rows, "D", (1, 20), (20, 50)
        ),
        "Archives of 100 and 200 are no better than 50": _no_gain_past_50,
        "Selection has no significant effect": lambda rows: _effects(rows, ["E"], claimed=False),
        "Archive size interacts with swarm size and with selection": lambda rows: _effects(
            rows, ["A:D", "D:E"], claimed=True
        ),
        "Uniform selection is best with archives over 50": lambda rows: _gains(
            rows[rows["archive_size"] > 50],
            "E",
            ("anti_clustering", "uniform"),
            ("success", "uniform"),
        ),
    }
    claims = []
    for published, judge in judges.items():
        judged = {name: judge(rows) for name, rows in runs.groupby("problem", sort=False)}
        ours = ". ".join(f"{name}: {text} ({verdict})" for name, (text, verdict) in judged.items())
        claims.append(
            Claim(published, ours, Verdict.overall(verdict for _, verdict in judged.values()))
        )
    return claims


def _gains(runs: pd.DataFrame, factor: str, *steps: tuple) -> _Judgement:
    """Judge the claim that hypervolume rises from the first level of each step to the second."""
    by_level = dict(list(runs.groupby(_FACTORS[factor])["hypervolume"]))
    gains = (by_level[better].median() - by_level[worse].median() for worse, better in steps)
    text = " and ".join(format(gain, "+.2g" if abs(gain) < 10 else "+,.0f") for gain in gains)
    verdict = Verdict.overall(
        is_lower(by_level[worse], by_level[better]) for worse, better in steps
    )
    return f"median gain {text}", verdict


def _no_gain_past_50(runs: pd.DataFrame) -> _Judgement:
    text, verdict = _gains(runs, "D", (50, 100), (50, 200))
    opposite = {Verdict.AGREES: Verdict.DISAGREES, Verdict.PARTLY: Verdict.PARTLY}
    return text, opposite.get(verdict, Verdict.AGREES)


def _effects(runs: pd.DataFrame, terms: list[str], *, claimed: bool) -> _Judgement:
    p_values = _model(runs).anova(_TERMS).set_index("term").loc[terms, "p"]
    absent = Verdict.UNDECIDED if claimed else Verdict.AGREES
    verdicts = (Verdict.of(claimed) if p < LEVEL else absent for p in p_values)
    return " and ".join(map(p_text, p_values)), Verdict.overall(verdicts)
