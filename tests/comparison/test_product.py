"""The model that `train` fits, the five-year average, and the answer on fitness."""

import numpy as np
import pytest
from sklearn.metrics import mean_poisson_deviance, mean_squared_error

from feeder_rbf import RBFRegressor, compare, train
from feeder_rbf.comparison.models import AS_PUBLISHED
from feeder_rbf.comparison.ranking import Judged
from feeder_rbf.comparison.results import Entry, Ranking
from feeder_rbf.comparison.scoring import estimate
from feeder_rbf.comparison.verdict import fitness
from scripts.make_sample import FEATURES, simulate

SEED = int(np.random.SeedSequence(0).generate_state(1)[0])  # the first trial's


def test_the_product_scores_what_train_and_predict_would(table, roles, short_fits):
    table["station"] = "S" + (table.index // 15).astype(str)
    stated = roles | {"group": "station", "lowers": "wind_index", "outcomes": "lightning_days"}
    result = compare(table, **stated, models="rbf", trials=1, folds=2, origins=1)
    earlier, later = table[table["year"] < 2021], table[table["year"] >= 2021]
    model = train(earlier, **stated, seed=SEED, max_iter=10)
    for name, history in (("later_years", False), ("later_years_with_history", True)):
        rows, scores = model.predict(later, history=history), result.scores.loc[name, "rbf"]
        deviance = mean_poisson_deviance(later["failures"], rows["expected_failures"])
        assert scores["deviance"] == pytest.approx(deviance)
        assert scores["interval_width"] == pytest.approx((rows["upper"] - rows["lower"]).mean())
    assert "RBF network from `train`" in result.verdict[0]


def test_the_average_from_rolling_origins_equals_a_direct_calculation(roles):
    table = simulate(30, range(2014, 2023), seed=1).drop(columns="lasting_effect")
    result = compare(table, **roles, models="glm", trials=1, folds=2)
    errors = []
    for year in (2020, 2021, 2022):
        past, test = table[table["year"] < year], table[table["year"] == year]
        flat = past["failures"].sum() / past["miles"].sum()
        sums = past[past["year"] >= year - 5].groupby("feeder")[["failures", "miles"]].sum()
        average = 0.9 * test["feeder"].map(sums["failures"] / sums["miles"]) + 0.1 * flat
        errors += [
            [
                mean_poisson_deviance(test["failures"], rates * test["miles"])
                for rates in (average, flat)
            ]
        ]
    own, flat = np.transpose(errors)
    found = result.tests[-1].of("five-year-average")
    assert found.scores["d2"].value == pytest.approx(1 - own.sum() / flat.sum())
    assert found.by_origin == pytest.approx(1 - own / flat)
    tests = result.scores.xs("five-year-average", level="model").index
    assert list(tests) == ["later_years_with_history", "rolling_origins"]


def test_a_model_of_rates_that_loses_to_the_average_is_not_to_be_used(table, short_fits):
    rng = np.random.default_rng(0)
    table["rate"] = rng.gamma(1, 1, 60).repeat(5) + rng.uniform(0, 0.1, 300)
    roles = {"id": "feeder", "time": "year", "features": "wind_index"}
    result = compare(table, "rate", **roles, models="rbf", trials=1, folds=2, origins=1)
    assert result.fit_to_use is False
    assert "in later years, the five-year average is clearly better" in result.verdict[0]
    assert [note for note in result.notes if note.level == "warning"] == result.verdict[:1]


def test_three_regions_by_day_are_judged_on_blocks_of_time(regions, short_fits):
    result = compare(**regions, models="rbf,glm", trials=1, origins=1)
    assert {test.title: test.unit for test in result.tests} == {
        "Later days": "blocks of time",
        "Later days, with history": "blocks of time",
    }
    assert result.fit_to_use
    # The GLM is the true model, given the season and each region's level.
    assert result.scores.loc[("later_years_with_history", "glm"), "deviance"] < 1.2
    assert result.effects[0].importance["glm"] > 0.1


def test_the_papers_figure_and_table_are_of_test_error_on_a_quarter_of_the_rows(table, short_fits):
    columns = sorted(FEATURES)
    table = table[columns].assign(rate=table["failures"] / table["miles"])
    result = compare(table, "rate", models="rbf-paper", folds=2)
    is_tested = np.isin(table.index, np.random.default_rng(0).permutation(300)[:75])
    trained, tested = table[~is_tested], table[is_tested]
    network = RBFRegressor(method="paper", max_iter=10, random_state=SEED)
    network.fit(trained[columns], trained["rate"], groups=np.arange(len(trained)))
    sizes = network.pareto_front_["n_kernels"].to_numpy()
    errors = np.array(
        [
            mean_squared_error(tested["rate"], network.predict(tested[columns], n).clip(0))
            for n in sizes
        ]
    )
    flat = np.mean((tested["rate"] - trained["rate"].mean()) ** 2)
    (search,) = result.searches
    assert search.front["test_error"] == pytest.approx(errors / flat)
    assert search.chosen_size == network.n_kernels_ == result.paper_table[3].n_kernels
    assert result.paper_table[1].test_rmse == pytest.approx(errors[abs(sizes - 10).argmin()] ** 0.5)
    assert result.paper_table[-1].test_rmse == pytest.approx(flat**0.5)


def test_the_papers_rivals_enter_the_tests_only_if_named(table, short_fits):
    roles = {"target": "failures", "exposure": "miles", "id": "feeder", "time": "", "folds": 2}
    usual, named = compare(table, **roles), compare(table, **roles, models="mlp-2")
    assert set(usual.table["model"]) == {"rbf", "mlp", "fuzzy", "glm", "boosting", "flat"}
    assert {row["model"] for row in usual.to_dict()["paper_table"]} == {*AS_PUBLISHED, "flat"}
    assert len(usual.orderings) == 2
    assert set(named.table["model"]) == {"mlp-2", "flat"}
    assert named.paper_table[0].test_rmse == usual.paper_table[5].test_rmse


def judged(name, product, average=None, n_failing=50):
    rng, scores = np.random.default_rng(0), {"rbf": product, "five-year-average": average}
    resampled = {
        model: {"d2": (score + np.append(0, rng.normal(0, 0.01, 200)))[None]}
        for model, score in scores.items()
        if score is not None
    }
    entries = [
        Entry(model, "tied", scores={"d2": estimate(own["d2"][0])}, by_origin=[scores[model]] * 2)
        for model, own in resampled.items()
    ]
    return {name: Judged(Ranking(name, "", name, "", [], 0, 0, "", n_failing, entries), resampled)}


@pytest.mark.parametrize(
    ("tests", "answer", "words"),
    [
        (judged("rolling_origins", 0.3, 0.2), True, "average's 0.200, and is the higher from 2 of"),
        (judged("rolling_origins", 0.3, 0.31), True, "though not the five-year average"),
        (judged("rolling_origins", 0.3, 0.4), False, "the five-year average is clearly better"),
        (judged("rolling_origins", -0.1, -0.3), False, "one flat rate is clearly better"),
        (judged("rolling_origins", 0.01, -0.3), None, "does not clearly beat one flat rate"),
        (judged("rolling_origins", 0.3, 0.2, n_failing=9), None, "too little data"),
        (judged("rolling_origins", None, 0.2), False, "it failed"),
        (judged("unseen_feeders", 0.2), True, "not tested on later periods"),
        (judged("unseen_feeders", 0) | judged("later_years", 0.2), True, "feeder with no record"),
        (judged("later_years", -1) | judged("later_years_with_history", 0.3, 0.2), True, "beats"),
        (
            judged("later_years_with_history", 0.1, 0.2) | judged("rolling_origins", 0.3, 0.2),
            False,
            "later_years",
        ),
    ],
)
def test_fitness_follows_the_scores_and_their_noise(tests, answer, words):
    found, paragraph = fitness(tests, "d2")
    assert found is answer
    assert words in paragraph
    assert (getattr(paragraph, "level", "info") == "info") == bool(answer)
