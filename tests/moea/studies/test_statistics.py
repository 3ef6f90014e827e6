from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from feeder_rbf.moea.studies import dops
from feeder_rbf.moea.studies.findings import Verdict
from feeder_rbf.moea.studies.statistics import LinearModel, holm, is_lower


def anova(factors, y, terms):
    return LinearModel(factors, y).anova(terms)


def test_one_factor_matches_scipy_and_one_slope_matches_regression():
    y = np.random.default_rng(0).normal(size=30)
    factors = pd.DataFrame({"C": list("abc") * 10, "D": np.arange(30)})
    one_way = stats.f_oneway(y[0::3], y[1::3], y[2::3])
    assert anova(factors, y, ["C"]).loc[0, ["F", "p"]].tolist() == pytest.approx(list(one_way))
    assert anova(factors, y, ["D"]).loc[0, "p"] == pytest.approx(stats.linregress(range(30), y)[3])


def test_a_balanced_interaction_has_the_textbook_sum_of_squares():
    y = np.random.default_rng(0).normal(size=(2, 3, 4))
    a, b, _ = np.indices(y.shape).reshape(3, -1).astype(str)
    table = anova(pd.DataFrame({"A": a, "B": b}), y.ravel(), ["A", "B", "A:B"])
    cells = y.mean(axis=2)
    interaction = cells - cells.mean(axis=0) - cells.mean(axis=1, keepdims=True) + y.mean()
    assert table["df"].tolist() == [1, 2, 2, 18]
    assert table.loc[2, "sum_sq"] == pytest.approx(4 * (interaction**2).sum())


@pytest.mark.parametrize("seed", range(12))
def test_one_slope_is_kept_as_its_correlation_says(seed):
    x = np.arange(40)
    y = np.random.default_rng(seed).normal(size=40) + x / 50
    model, line = LinearModel(pd.DataFrame({"D": x}), y), stats.linregress(x, y)
    assert bool(model.select_by_aic(["D"])) == (40 * np.log(1 - line.rvalue**2) + 2 < 0)
    assert bool(model.select_by_f_test(["D"], 0.05)) == (line.pvalue < 0.05)


def test_selection_finds_a_planted_interaction_and_keeps_its_parts():
    a, b, c, _ = np.indices((2, 2, 3, 20)).reshape(4, -1)
    y = np.where(a == b, 1, -1) + np.random.default_rng(1).normal(size=len(a))
    model = LinearModel(pd.DataFrame({"A": a, "B": b, "C": c}).astype(str), y)
    assert model.all_terms() == ["A", "B", "C", "A:B", "A:C", "B:C", "A:B:C"]
    assert model.select_by_f_test(model.select_by_aic(model.all_terms()), 0.01) == ["A", "B", "A:B"]


@pytest.mark.parametrize(("noise", "verdict"), [("normal", "agrees"), ("exponential", "disagrees")])
def test_the_dops_study_checks_its_residuals(noise, verdict):
    runs = pd.DataFrame(product(*dops._LEVELS), columns=list(dops._FACTORS.values()))
    errors = getattr(np.random.default_rng(0), noise)(size=len(runs))
    runs = runs.assign(problem="zdt6", hypervolume=runs["archive_size"] + errors)
    claims = dops.analyse(runs, 1, 1).claims_table().set_index("published")
    assert claims.at["The results are normally distributed", "verdict"] == verdict


def test_holm():
    assert holm([0.04, 0.01, 0.03, 0.9]) == pytest.approx([0.09, 0.04, 0.09, 0.9])


@pytest.mark.parametrize(
    ("a", "b", "verdict"),
    [
        ([1, 2, 3, 4], [5, 6, 7, 8], "agrees"),
        ([5, 6, 7, 8], [1, 2, 3, 4], "disagrees"),
        ([1, 3, 5, 7], [2, 4, 6, 8], "undecided"),
        ([1, 1], [1, 1], "undecided"),
        ([np.nan], [1], "undecided"),
    ],
)
def test_a_claim_needs_a_significant_difference(a, b, verdict):
    assert is_lower(a, b) == verdict


@pytest.mark.parametrize(
    ("parts", "whole"),
    [
        ("agrees agrees", "agrees"),
        ("agrees disagrees", "partly"),
        ("agrees undecided", "partly"),
        ("partly undecided", "partly"),
        ("disagrees undecided", "disagrees"),
    ],
)
def test_a_claim_agrees_only_if_all_its_parts_do(parts, whole):
    assert Verdict.overall(map(Verdict, parts.split())) == whole
