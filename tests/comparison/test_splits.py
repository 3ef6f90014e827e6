"""Who is tested, and that nothing of them reaches a fit."""

import pickle

import numpy as np
import pandas as pd
import pytest

from feeder_rbf import compare
from feeder_rbf._errors import InputError
from feeder_rbf.baselines import boosting
from feeder_rbf.comparison import fitting
from feeder_rbf.comparison.splits import make_protocols
from feeder_rbf.panel.intake import Stated, learning_panel


def protocols_of(table, roles, test_from=None, folds=4):
    observed = learning_panel(table, Stated(**roles))
    return make_protocols(observed, trials=2, folds=folds, test_from=test_from, seed=0)


@pytest.mark.parametrize(
    ("absent", "tests"),
    [
        ((), ["unseen_feeders", "later_years"]),
        (("time",), ["unseen_feeders"]),
        (("id",), ["later_years"]),
        (("id", "time"), ["random_rows"]),
    ],
)
def test_the_columns_given_choose_the_tests(table, roles, absent, tests):
    protocols, _ = protocols_of(table, roles | dict.fromkeys(absent))
    assert [protocol.name for protocol in protocols] == tests


def test_each_trial_tests_every_feeder_once_however_it_is_spelled(table, roles):
    names = table["feeder"].copy()
    table.loc[::2, "feeder"] = names[::2].str.lower()
    splits = protocols_of(table, roles)[0][0].splits
    for split in splits:
        assert not set(names[split.train_rows]) & set(names[split.test_rows])
    first, second = (np.concatenate([s.test_rows for s in splits if s.trial == t]) for t in (0, 1))
    assert sorted(first) == sorted(second) == list(range(len(table)))
    assert list(first) != list(second)


@pytest.mark.parametrize(("test_from", "tested"), [(None, {2021, 2022}), (2022, {2022})])
def test_later_years_follow_the_training_years_and_skip_undated_rows(
    table, roles, test_from, tested
):
    table["year"] = table["year"].mask(table.index < 3)
    (_, later), notes = protocols_of(table, roles, test_from)
    split = later.splits[0]
    assert set(table["year"][split.test_rows]) == tested
    assert set(table["year"][split.train_rows]) == set(range(2018, 2023)) - tested
    assert "leaves out 3 rows" in notes[0]


def test_one_feeder_in_one_year_falls_back_to_random_rows_and_says_so(table, roles):
    protocols, notes = protocols_of(table.assign(feeder="A", year=2020), roles)
    assert [protocol.name for protocol in protocols] == ["random_rows"]
    assert len(notes) == 2


@pytest.mark.parametrize("years", [(2018, 2020), (2021, 2022)])
def test_years_without_any_failure_are_no_test_and_get_a_warning(table, roles, years):
    table.loc[table["year"].between(*years), "failures"] = 0
    protocols, (note,) = protocols_of(table, roles)
    assert [protocol.name for protocol in protocols] == ["unseen_feeders"]
    assert note.shown.startswith("Warning: The target is zero throughout {} to {}".format(*years))


def test_rows_that_name_no_feeder_are_counted(table, roles):
    table["feeder"] = table["feeder"].mask(table.index < 7)
    assert protocols_of(table, roles)[1][0].startswith("No feeder is named in 7 rows")


def test_there_are_no_more_folds_than_feeders(table, roles):
    protocols, _ = protocols_of(table.head(25), roles, folds=10)
    assert {split.fold for split in protocols[0].splits} == set(range(5))


@pytest.mark.parametrize("year", [2018, 2023])
def test_the_first_test_year_must_leave_rows_on_both_sides(table, roles, year):
    with pytest.raises(InputError, match="runs from 2018 to 2022"):
        protocols_of(table, roles, year)


def test_changing_the_test_rows_changes_no_fitted_model(table, roles, monkeypatch):
    monkeypatch.setattr(boosting, "_MOST_TREES", 15)
    table.loc[::7, "wind_index"] = np.nan

    def fitted_models(table):
        found = []

        def spy(model, *arguments):
            if "max_iter" in model.estimator.get_params():
                model.estimator.set_params(max_iter=10)
            fitted = fit_model(model, *arguments)
            found.append(pickle.dumps(fitted))
            return fitted

        monkeypatch.setattr(fitting, "fit_model", spy)
        result = compare(table, **roles, trials=1, folds=2)
        assert result.scores["error"].dropna().to_dict() == {}
        return pd.DataFrame(np.array(found, object).reshape(3, -1), ["fold 0", "fold 1", "later"])

    fit_model = fitting.fit_model
    before = fitted_models(table)
    observed = learning_panel(table, Stated(**roles))
    (unseen, later), _ = make_protocols(observed, trials=1, folds=2, test_from=None, seed=0)
    tested_in_both = np.intersect1d(unseen.splits[0].test_rows, later.splits[0].test_rows)
    table.loc[tested_in_both, "failures"] += 50
    table.loc[tested_in_both, "wind_index"] = 1e4
    same = fitted_models(table) == before

    assert same.shape == (3, 11)
    assert same.loc[["fold 0", "later"]].all(axis=None)
    assert not same.loc["fold 1"].any()  # it trains on those rows, so a leak would show


def test_history_and_intervals_use_the_training_years_alone(table, roles):
    def forecasts(table):
        result = compare(table, **roles, models=["glm"], trials=1, folds=2)
        later = [test.of("glm") for test in result.tests[1:]]
        return [(one.calibration_curve.x, one.scores["interval_width"]) for one in later]

    changed = table.assign(failures=table["failures"] + 9 * (table["year"] >= 2021))
    plain, blended = forecasts(table)
    assert forecasts(changed) == [plain, blended]
    assert plain != blended
