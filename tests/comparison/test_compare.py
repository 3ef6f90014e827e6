"""The `compare` function from end to end, with quick models."""

import json
import os
import signal

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.compose import TransformedTargetRegressor
from sklearn.dummy import DummyRegressor
from sklearn.ensemble import HistGradientBoostingRegressor, StackingRegressor, VotingRegressor
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.metrics import mean_poisson_deviance
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import ExtraTreeRegressor

from feeder_rbf import compare
from feeder_rbf._errors import InputError
from scripts.make_sample import simulate, true_rate

QUICK = {"trials": 1, "folds": 2, "origins": 1}


class Formula(RegressorMixin, BaseEstimator):
    """Predicts by a fixed function of the features."""

    def __init__(self, rates):
        self.rates = rates

    def fit(self, X, y):
        self.fitted_ = True
        return self

    def predict(self, X):
        return self.rates(X)


def formulas(**functions):
    return {"models": [], "estimators": {name: Formula(f) for name, f in functions.items()}}


@pytest.fixture(scope="module")
def large():
    return simulate(300, seed=3).drop(columns="lasting_effect")


def test_later_years_d2_equals_a_direct_calculation(table, roles):
    scores = compare(table, **roles, **formulas(truth=true_rate), **QUICK).scores
    train, test = table[table["year"] < 2021], table[table["year"] >= 2021]
    deviance, flat = (
        mean_poisson_deviance(test["failures"], rates * test["miles"])
        for rates in (true_rate(test), train["failures"].sum() / train["miles"].sum())
    )
    assert scores.loc[("later_years", "truth"), "d2"] == pytest.approx(1 - deviance / flat)
    flat = scores.loc[("unseen_feeders", "flat"), ["d2", "capture_10", "capture_20"]]
    assert flat.tolist() == pytest.approx([0, 0.1, 0.2], abs=1e-9)


def test_a_clear_winner_is_trusted_and_history_helps_every_model(large, roles):
    rivals = formulas(truth=true_rate, vague=lambda X: np.sqrt(0.05 * true_rate(X)))
    result = compare(large, **roles, **rivals, **QUICK)
    assert result.verdict[0].code == "one_winner"
    assert "'truth'" in result.verdict[0]
    assert "History adds" in result.verdict[3]
    gains = [result.tests[2].of(name).history_gain for name in ("truth", "vague", "flat")]
    assert all(gain.low > 0 for gain in gains)
    coverage = result.scores.xs("truth", level="model")["coverage"].dropna()
    assert len(coverage) == 2
    assert coverage.between(0.88, 0.98).all()


def test_models_that_cannot_be_told_apart_are_called_tied(large, roles):
    twins = formulas(one=true_rate, other=lambda X: true_rate(X) * (1 + 1e-14))
    result = compare(large, **roles, **twins, **QUICK)
    assert result.scores.loc["later_years", "standing"].tolist() == ["best", "tied", "worse"]
    assert result.verdict[0].code == "winners_tied"
    assert "cannot tell it apart" in result.verdict[1]


def test_useless_features_get_no_recommendation(table, roles):
    table["failures"] = np.random.default_rng(0).poisson(0.2 * table["miles"])
    result = compare(table, **roles, models=["glm"], **QUICK)
    assert result.verdict[0].code == "flat_rate_unbeaten"


def test_a_flat_rate_with_history_is_recommended_where_only_history_helps(table, roles):
    lasting = np.random.default_rng(0).gamma(1, 0.3, 60).repeat(5)
    table["failures"] = np.random.default_rng(1).poisson(lasting * table["miles"])
    twin = {"twin": DummyRegressor()}
    result = compare(table, **roles, models=[], estimators=twin, **QUICK)
    assert result.verdict[0].code == "only_history_helps"
    assert [test.results[0].model for test in result.tests[:2]] == ["flat"] * 2


def test_the_average_is_not_trusted_for_the_tests_that_it_skips(large, roles):
    # The formula helps with a new feeder, but its noise spoils a known one's record.
    table = large[["feeder", "year", "miles"]].assign(trees=large["tree_density"])
    rates = (
        table["trees"]
        / table["trees"].mean()
        * np.random.default_rng(0).gamma(2, 1 / 2, 300)[pd.factorize(table["feeder"])[0]]
    )
    table["failures"] = np.random.default_rng(1).poisson(rates * table["miles"])
    table["noise"] = np.random.default_rng(2).lognormal(0, 0.25, len(table))
    noisy = formulas(noisy=lambda X: X["noise"] * X["trees"] / table["trees"].mean())
    result = compare(table, **roles, **noisy, **QUICK)
    assert [test.results[0].model for test in result.tests[:2]] == ["noisy"] * 2
    assert result.tests[2].of("noisy").standing == "worse"
    assert result.verdict[0].code == "winner_varies"


def test_a_handful_of_failures_chooses_no_model_and_breaks_none(table, roles, short_fits):
    table["failures"] = 1 * (table.index == 3)
    result = compare(table, **roles | {"time": None}, models=["glm", "boosting"], **QUICK)
    assert result.verdict[0].code == "too_little_data"
    assert "in only 1 of the feeders" in result.verdict[-1]
    assert result.scores["error"].isna().all()


def test_the_verdict_says_what_the_trusted_model_has_learned(table, roles):
    table["storms"] = np.random.default_rng(0).integers(1, 6, len(table))
    table["failures"] = (table["miles"] * table["storms"] / 4).round()
    result = compare(table, **roles, **formulas(rule=lambda X: X["storms"] / 4), **QUICK)
    assert result.verdict[-1] == (
        "'rule' relies most on 'storms'."
        " Its mean rate is 0.25 where 'storms' is 1, and 1.25 where that is 5."
    )


def test_rates_are_floored_at_zero_as_predict_floors_them(table):
    table = table[["failures", "wind_index"]]
    rivals = formulas(below=lambda X: -X["wind_index"], zero=lambda X: 0 * X["wind_index"])
    rmse = compare(table, "failures", **rivals, **QUICK).scores.loc["random_rows", "rmse"]
    assert rmse["below"] == rmse["zero"] == pytest.approx(np.sqrt((table["failures"] ** 2).mean()))


@pytest.mark.parametrize("error", [20, 1e5])
def test_one_wild_prediction_is_erratic_not_tied(large, roles, error):
    large = large.assign(mark=(large.index == 0) * 20 / large["miles"])
    rivals = formulas(truth=true_rate, wild=lambda X: true_rate(X) + error * X["mark"])
    result = compare(large, **roles | {"time": None}, **rivals, **QUICK)
    assert result.scores.loc[("unseen_feeders", "wild"), "standing"] == "erratic"
    assert result.verdict[0].code == "one_winner"
    assert "'truth'" in result.verdict[0]


def test_a_model_that_fails_is_shown_and_the_others_finish(table, roles):
    rivals = formulas(truth=true_rate, crash=lambda X: 1 / 0, gaps=lambda X: X["wind_index"] / 0)
    result = compare(table, **roles, **rivals, **QUICK)
    scores = result.scores.loc["later_years_with_history"]
    assert scores["error"].dropna().to_dict() == {
        "crash": "ZeroDivisionError: division by zero",
        "gaps": "ValueError: It predicted a rate that is not a finite number.",
    }
    assert scores.loc["truth", "standing"] == "best"
    assert "'crash' and 'gaps'" in result.verdict[-1]


def test_importance_and_dependence_are_in_the_features_own_units(table, roles):
    table["zone"] = np.where(table.index % 3, "town", "wood")
    table["failures"] = (table["miles"] * table["wind_index"] / 100).round()
    rule = formulas(rule=lambda X: X["wind_index"] / 100 + 0.01 * X["zone=wood"])
    effects = {one.feature: one for one in compare(table, **roles, **rule, **QUICK).effects}
    wind, zone = effects["wind_index"], effects["zone"]
    assert next(iter(effects)) == "wind_index"
    assert wind.importance["rule"] > 1
    assert effects["tree_density"].importance["rule"] == 0
    np.testing.assert_allclose(np.diff(wind.rates["rule"]) / np.diff(wind.values), 0.01)
    assert zone.values == ["town", "wood"]
    assert np.diff(zone.rates["rule"]) == pytest.approx(0.01)


def test_further_estimators_get_exposure_weights_if_they_take_them(table, roles):
    estimators = {
        "piped": make_pipeline(StandardScaler(), DummyRegressor()),
        "neighbours": KNeighborsRegressor(),
    }
    result = compare(table, **roles | {"time": None}, models=[], estimators=estimators, **QUICK)
    assert result.scores.loc[("unseen_feeders", "piped"), "d2"] == pytest.approx(0, abs=1e-9)
    assert [name for name, one in result.models.items() if not one.weighted] == ["neighbours"]
    assert not hasattr(estimators["piped"][-1], "constant_")


def test_wrappers_are_accepted_with_their_default_parts(table, roles):
    stack = StackingRegressor([("line", Ridge()), ("tree", ExtraTreeRegressor(max_depth=2))], cv=2)
    wrappers = {
        "stack": stack,
        "piped": make_pipeline(StandardScaler(), stack),
        "searched": GridSearchCV(stack, {"line__alpha": [1]}, cv=2),
        "voted": VotingRegressor([("stack", stack), ("line", Ridge())]),
        "transformed": TransformedTargetRegressor(stack, transformer=StandardScaler()),
        "transformed by default": TransformedTargetRegressor(),
    }
    result = compare(table, **roles | {"time": ""}, models=[], estimators=wrappers, **QUICK)
    assert result.scores["error"].dropna().to_dict() == {}
    assert all(result.models[name].weighted for name in wrappers)


@pytest.mark.parametrize("low", [-1, 0, 1e-4])
@pytest.mark.parametrize("group", [[], ["station"]])
def test_effects_on_top_of_rates_near_zero_bring_the_total_near_what_came(table, roles, low, group):
    # A third of the feeders get next to no failures in training, and a usual rate later.
    feeder = pd.factorize(table["feeder"])[0]
    table = table[[*roles.values()]].assign(station=[f"S{n % 12}" for n in feeder])
    table["quiet"] = 1.0 * ((feeder % 3 == 0) & (table["year"] < 2021))
    usual = table["failures"].sum() / table["miles"].sum()
    rival = formulas(rival=lambda X: np.where(X["quiet"] > 0.5, low, usual))
    result = compare(table, **roles, features="quiet", group=group, **rival, **QUICK)
    ratios = result.scores.xs("rival", level="model")["calibration"]
    assert ratios["later_years_with_history"] == pytest.approx(1, abs=0.35)
    assert ratios["later_years"] == pytest.approx(1, abs=0.35)


def test_a_row_says_whether_history_was_added(table, roles):
    result = compare(table, **roles, models="glm", folds=2)
    added = result.table[result.table["history_added"]]
    assert set(added["test"]) == {"later_years_with_history", "rolling_origins"}
    assert set(added["model"]) == {"glm", "flat"}
    overview = result.overview().set_index("model")
    assert overview.loc["flat"].str[:5].tolist() == ["0.000", "0.000", "", ""]
    assert (overview.loc["flat + history"] != "").tolist() == [False, False, True, True]


def test_an_estimator_set_up_for_exactly_the_features_gets_no_other_input(table, roles):
    fixed = HistGradientBoostingRegressor(max_iter=2, monotonic_cst=[1, 1, 1, 1])
    table = table.drop(columns="year")
    result = compare(table, **roles | {"time": None}, models=[], estimators={"it": fixed}, **QUICK)
    assert result.scores["error"].isna().all()


def test_rivals_learn_from_the_length_and_from_groups_as_the_product_does(large, roles):
    rng, feeder = np.random.default_rng(0), pd.factorize(large["feeder"])[0]
    table = large[["feeder", "miles", "wind_index"]].assign(station=[f"S{n % 40}" for n in feeder])
    means = np.sqrt(table["miles"]) * rng.gamma(2, 1 / 2, 40)[feeder % 40]
    table["failures"] = rng.poisson(means)
    flat = table["miles"] * table["failures"].sum() / table["miles"].sum()
    errors = [mean_poisson_deviance(table["failures"], expected) for expected in (means, flat)]
    result = compare(table, **roles | {"time": None}, models="glm", **QUICK)
    d2 = result.scores.loc["unseen_feeders", "d2"]
    assert d2["glm"] == pytest.approx(1 - errors[0] / errors[1], abs=0.06)
    assert d2["flat"] == pytest.approx(0, abs=1e-9)


def test_the_result_is_a_table_with_notes_and_shows_itself_safely(table, roles):
    table.loc[0, "failures"] = np.nan
    result = compare(table, **roles, **formulas(**{"<b>": lambda X: 1 / 0}), **QUICK)
    pd.testing.assert_frame_equal(result.table.set_index(["test", "model"]), result.scores)
    levels = {note.split()[0]: note.level for note in result.notes}
    assert (levels["Left"], levels["Failed"]) == ("info", "warning")
    assert {
        "code": "models_failed",
        "level": "warning",
        "text": result.verdict[-1],
    } in result.to_dict()["notes"]
    html = result._repr_html_()
    assert "<td>&lt;b&gt;</td>" in html
    assert html.count("Failed in") == repr(result).count("Failed in") == 1


def test_the_seed_alone_decides_the_result(table, roles):
    roles["time"] = None

    def scores(**options):
        tree = {"tree": ExtraTreeRegressor(min_samples_leaf=20)}
        # This one works only where the setting has reached the worker.
        named = {"named": make_pipeline(StandardScaler(), Formula(lambda X: X["wind_index"] ** 2))}
        with sklearn.config_context(transform_output="pandas"):
            result = compare(
                table, **roles, models=["glm"], estimators=tree | named, **QUICK, **options
            )
        # A pickle's size shifts by a few bytes with the strings that a process happens to share.
        return result.scores.drop(columns=["fit_seconds", "size"])

    first = scores(seed=1)
    assert first["error"].isna().all()
    pd.testing.assert_frame_equal(first, scores(seed=1, jobs=2))
    assert not first.equals(scores(seed=2))


# It ends the workers, so it follows the test that starts them.
def test_workers_leave_ctrl_c_to_the_parent_and_their_death_is_one_clear_error(table, roles):
    parent = os.getpid()

    def die_if_deaf(X):
        if os.getpid() != parent and signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
            os._exit(1)

    dying = formulas(dying=die_if_deaf)
    with pytest.raises(InputError, match="want of memory"):
        compare(table, **roles, **dying, **QUICK, jobs=2)


def test_without_an_exposure_squared_error_decides_and_targets_may_be_negative():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"x": rng.normal(size=900), "year": np.arange(900) % 6})
    table["y"] = 2 * table["x"] + rng.normal(size=900)
    result = compare(table, "y", time="year", models=["glm"], **QUICK)
    glm = result.scores.loc[("later_years", "glm")]
    assert result.models["glm"].title == "Linear regression"
    assert [glm["r2"], glm["rmse"], glm["coverage"]] == pytest.approx([0.8, 1, 0.9], abs=0.07)
    assert "d2" not in glm
    json.dumps(result.to_dict(), allow_nan=False)


def test_gaps_and_rows_left_out_are_counted(table, roles, short_fits):
    table.loc[:2, "failures"] = np.nan
    table.loc[10:14, "wind_index"] = np.nan
    # Known in the test years alone, so that a fit to earlier ones has no such input.
    table["lightning_days"] = table["lightning_days"].where(table["year"] > 2020)
    result = compare(table, **roles, models=["fuzzy", "boosting"], raises="lightning_days", **QUICK)
    assert (result.data.n_rows, list(result.data.left_out.values())) == (297, [3])
    assert result.data.filled == {"lightning_days": 177, "wind_index": 5}
    assert result.scores["error"].isna().all()


def test_directions_add_to_what_is_known_of_the_papers_inputs(table, roles):
    table = table.rename(columns={"wind_index": "Wind Index", "tree_density": "buried"})
    result = compare(table, **roles, models=["glm"], lowers="BURIED", **QUICK)
    expected = {"lightning_days": 1, "years_since_trim": 1, "Wind Index": 1, "buried": -1}
    assert result.options["directions"] == expected
    assert (result.options["raises"], result.options["lowers"]) == ([], ["buried"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"models": ["fuzy"]}, "Did you mean 'fuzzy'"),
        ({"models": ["flat"]}, "Name a model"),
        ({"estimators": {"rbf": Ridge()}}, "built-in"),
        ({"estimators": {"line": LinearRegression}}, "must be an instance"),
        ({"estimators": {"scaler": StandardScaler()}}, "must be an instance"),
        ({"trials": 0}, "trials= is 0"),
        ({"folds": 2.5}, "folds= is 2.5"),
        ({"raises": "miles"}, "raises= names 'miles'"),
        ({"raises": "wind_index", "lowers": "wind_index"}, "both raises= and lowers="),
        ({"jobs": 0}, "jobs= is 0"),
        ({"test_from": "soon"}, "test_from='soon' must be a period"),
    ],
)
def test_a_wrong_request_is_refused(table, roles, options, message):
    with pytest.raises(InputError, match=message):
        compare(table, **roles | options)


def test_a_first_test_period_needs_a_column_of_periods(table, roles):
    with pytest.raises(InputError, match="needs time="):
        compare(table.drop(columns="year"), **roles | {"time": None, "test_from": 2020})


def test_a_table_that_can_decide_nothing_is_refused(table, roles):
    with pytest.raises(InputError, match="at least 20"):
        compare(table.head(19), **roles)
    with pytest.raises(InputError, match="zero in every row"):
        compare(table.assign(failures=0), **roles)
