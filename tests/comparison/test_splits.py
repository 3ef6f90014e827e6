"""Who is tested, and that nothing of them reaches a fit."""

import numpy as np
import pytest
from sklearn.tree import ExtraTreeRegressor

from feeder_rbf import compare
from feeder_rbf._errors import InputError
from feeder_rbf.comparison.models import Model
from feeder_rbf.comparison.splits import make_tests
from feeder_rbf.panel.intake import Stated, learning_panel

KINDS = ["rbf", "glm", "mlp-2"]  # one of each way to fit


def splits_of(table, roles, test_from=None, folds=4):
    observed = learning_panel(table, Stated(**roles))
    return make_tests(observed, trials=2, folds=folds, origins=3, test_from=test_from, seed=0)


@pytest.mark.parametrize(
    ("absent", "names"),
    [
        ((), ["unseen_feeders", "later_years", "later_years_with_history", "rolling_origins"]),
        (("time",), ["unseen_feeders"]),
        (("id",), ["later_years", "rolling_origins"]),
        (("id", "time"), ["random_rows"]),
    ],
)
def test_the_columns_given_choose_the_tests(table, roles, absent, names):
    tests, _ = splits_of(table, roles | dict.fromkeys(absent, ""))
    assert [test.name for test in tests] == names


def test_each_trial_tests_every_feeder_once_however_it_is_spelled(table, roles):
    names = table["feeder"].copy()
    table.loc[::2, "feeder"] = names[::2].str.lower()
    splits = splits_of(table, roles)[0][0].splits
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
    (_, later, *_), notes = splits_of(table, roles, test_from)
    split = later.splits[0]
    assert set(table["year"][split.test_rows]) == tested
    assert set(table["year"][split.train_rows]) == set(range(2018, 2023)) - tested
    assert notes[0].code == "undated_rows_untested"
    assert "3 rows" in notes[0]


def test_one_feeder_in_one_year_falls_back_to_random_rows_and_says_so(table, roles):
    tests, notes = splits_of(table.assign(feeder="A", year=2020), roles)
    assert [test.name for test in tests] == ["random_rows"]
    assert [note.code for note in notes] == ["too_few_periods_to_test", "too_few_feeders_to_test"]


@pytest.mark.parametrize("years", [(2018, 2020), (2021, 2022)])
def test_years_without_any_failure_are_no_test_and_get_a_warning(table, roles, years):
    table.loc[table["year"].between(*years), "failures"] = 0
    tests, (note,) = splits_of(table, roles)
    assert [test.name for test in tests] == ["unseen_feeders"]
    assert note.shown.startswith("Warning: The target is zero throughout {} to {}".format(*years))


def test_rows_that_name_no_feeder_are_counted(table, roles):
    table["feeder"] = table["feeder"].mask(table.index < 7)
    assert splits_of(table, roles)[1][0].startswith("No feeder is named in 7 rows")


def test_there_are_no_more_folds_than_feeders(table, roles):
    tests, _ = splits_of(table.head(25), roles, folds=10)
    assert [split.trial for split in tests[0].splits] == [0] * 5 + [1] * 5


@pytest.mark.parametrize("year", [2018, 2023])
def test_the_first_test_year_must_leave_rows_on_both_sides(table, roles, year):
    with pytest.raises(InputError, match="runs from 2018 to 2022"):
        splits_of(table, roles, year)


def test_each_rolling_origin_trains_on_all_that_came_before_and_nothing_else(table, roles):
    rolling = splits_of(table, roles, 2019)[0][-1]
    assert [split.span for split in rolling.splits] == ["2019 to 2020", "2021", "2022"]
    for split, years in zip(rolling.splits, ([2019, 2020], [2021], [2022]), strict=True):
        assert list(split.test_rows) == list(table.index[table["year"].isin(years)])
        assert list(split.train_rows) == list(table.index[table["year"] < years[0]])


@pytest.mark.parametrize(
    ("labels", "test_from", "title", "span"),
    [
        (["FY18", "FY19", "FY20", "FY21", "FY22"], "FY21", "Later years", "FY21 to FY22"),
        (
            ["Q3 2020", "Q4 2020", "Q1 2021", "Q2 2021", "Q3 2021"],
            "2021-Q2",
            "Later quarters",
            "Q2 2021 to Q3 2021",
        ),
        ([202011, 202012, 202101, 202102, 202103], 2021, "Later months", "202101 to 202103"),
        (
            ["30/01/2021", "31/01/2021", "01/02/2021", "02/02/2021", "03/02/2021"],
            "01/02/2021",
            "Later days",
            "01/02/2021 to 03/02/2021",
        ),
        (range(2018, 2023), 2020.5, "Later years", "2021 to 2022"),
    ],
)
def test_periods_keep_their_labels_and_their_name(table, roles, labels, test_from, title, span):
    table["year"] = table["year"].map(dict(zip(range(2018, 2023), labels, strict=True)))
    later = splits_of(table, roles, test_from)[0][1]
    assert (later.name, later.title, later.splits[0].span) == ("later_years", title, span)


def test_changing_the_test_rows_changes_no_fitted_model(table, roles, monkeypatch, short_fits):
    table.loc[::7, "wind_index"] = np.nan
    panel = learning_panel(table, Stated(**roles))
    (unseen, later, _), _ = make_tests(panel, trials=1, folds=2, origins=1, test_from=None, seed=0)

    def fitted_models(table):
        found = {}

        def spy(model, train, seed, ahead):
            fitted = fit(model, train, seed, ahead)
            found[model.name, tuple(train.index)] = tuple(fitted.rates(panel))
            return fitted

        monkeypatch.setattr(Model, "fit", spy)
        result = compare(table, **roles, models=KINDS, trials=1, folds=2, origins=1)
        assert result.scores["error"].dropna().to_dict() == {}
        return found

    fit = Model.fit
    before = fitted_models(table)
    changed = np.intersect1d(unseen.splits[0].test_rows, later.splits[0].test_rows)
    table.loc[changed, "failures"] += 5
    table.loc[changed, "tree_density"] *= 3
    after = fitted_models(table)
    # Three splits for those and the flat rate, one for the average, and the paper's for two.
    assert len(before) == 3 * (len(KINDS) + 1) + 1 + 2
    for (name, rows), rates in before.items():
        # The second fold trains on those rows, so a leak would show.
        assert (after[name, rows] == rates) == set(changed).isdisjoint(rows), name


def test_history_and_intervals_use_the_training_years_alone(table, roles):
    def forecasts(table):
        result = compare(table, **roles, models=["glm"], trials=1, folds=2, origins=1)
        later = [test.of("glm") for test in result.tests[1:]]
        return [(one.calibration_curve.x, one.scores["interval_width"]) for one in later]

    changed = table.assign(failures=table["failures"] + 9 * (table["year"] >= 2021))
    plain, blended = forecasts(table)
    assert forecasts(changed) == [plain, blended]
    assert plain != blended


def test_a_fit_that_several_splits_need_is_made_once(table, roles):
    totals = []
    rivals = {"models": "glm", "estimators": {"tree": ExtraTreeRegressor(max_depth=2)}}
    compare(table, **roles, **rivals, trials=2, folds=2, progress=lambda _, n: totals.append(n))
    # The first of two origins is the later years' fit, which only a seeded model makes twice.
    folds, origins = 2 * 2, 2
    assert set(totals) == {3 * (folds + origins) + 1 + origins}
