"""How well the estimator fits, and what it tells of its front."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from sklearn.datasets import make_friedman1
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.metrics import mean_poisson_deviance, mean_squared_error

from feeder_rbf import RBFRegressor
from feeder_rbf.rbf import rows, sampling, search

METHODS = pytest.mark.parametrize("method", ["refined", "paper"])
LOSSES = pytest.mark.parametrize("loss", ["squared_error", "poisson"])


def quick(loss="squared_error", method="refined", **settings):
    budget = {"max_iter": 8 if method == "refined" else 96, "max_kernels": 12, "random_state": 0}
    return RBFRegressor(loss, method=method, **budget | settings)


def true_rate(X):
    return 0.3 * np.exp(1.5 * np.sin(4 * X[:, 0]) * X[:, 1])


def failures(n=400, seed=0):
    rng = np.random.default_rng(seed)
    X, miles = rng.random((n, 3)), rng.lognormal(2, 1, n)
    return X, rng.poisson(true_rate(X) * miles) / miles, miles


def test_beats_boosting_on_a_smooth_function():
    X, y = make_friedman1(1600, noise=1, random_state=7)
    errors = [
        mean_squared_error(y[600:], model.fit(X[:600], y[:600]).predict(X[600:]))
        for model in (RBFRegressor(random_state=0), HistGradientBoostingRegressor(random_state=0))
    ]
    assert errors[0] < 0.6 * errors[1]


@METHODS
def test_poisson_recovers_a_rate_from_uneven_exposures(method):
    X, rate, miles = failures(1500)
    model = quick("poisson", method, max_iter=1000).fit(X, rate, miles)
    assert np.abs(np.log(model.predict(X) / true_rate(X))).mean() < 0.1
    assert model.predict(X) @ miles == pytest.approx(rate @ miles, rel=0.02)


@METHODS
@LOSSES
def test_front_is_a_pareto_set_with_one_member_selected(loss, method):
    X, rate, miles = failures()
    model = quick(loss, method, min_kernels=2, max_kernels=9, archive_size=4).fit(X, rate, miles)
    front = model.pareto_front_
    assert list(front) == ["n_kernels", "train_loss", "validation_loss", "selected"]
    assert 2 <= len(front) <= 4
    assert front.n_kernels.between(2, 9).all()
    assert (np.diff(front.n_kernels) > 0).all()
    assert (np.diff(front.train_loss) < 0).all()
    assert front.n_kernels[front.selected].tolist() == [model.n_kernels_]
    np.testing.assert_array_equal(model.predict(X), model.predict(X, n_kernels=model.n_kernels_))
    assert len({model.predict(X, n_kernels=size).tobytes() for size in front.n_kernels}) == len(
        front
    )
    last = model.history_[model.history_.iteration == model.n_iter_]
    assert last.train_loss.tolist() == front.train_loss.tolist()


@METHODS
@pytest.mark.parametrize(
    ("loss", "metric"), [("squared_error", mean_squared_error), ("poisson", mean_poisson_deviance)]
)
def test_validation_loss_is_the_usual_metric_on_the_held_out_rows(loss, metric, method):
    X, rate, miles = failures()
    model = quick(loss, method).fit(X, rate, miles)
    held, front = model.validation_mask_, model.pareto_front_
    assert held.sum() == 80
    expected = metric(rate[held], model.validation_predictions_, sample_weight=miles[held])
    assert front.validation_loss[front.selected].item() == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(("smallest", "largest"), [(4, 50), (60, 60)])
def test_the_papers_method_keeps_its_published_limit_on_size(smallest, largest):
    X, rate, _ = failures()
    model = RBFRegressor(method="paper", max_iter=200, min_kernels=smallest, random_state=0)
    assert largest - 10 <= model.fit(X, rate).history_.n_kernels.max() <= largest


def test_a_size_that_is_not_on_the_front_is_refused_with_those_that_are():
    X, rate, _ = failures()
    with pytest.raises(ValueError, match=r"has 99 kernels\. Its sizes: 4"):
        quick().fit(X, rate).predict(X, n_kernels=99)


def test_a_group_is_held_out_whole():
    X, rate, miles = failures()
    feeders = np.random.default_rng(0).choice([f"F{n}" for n in range(30)], len(X))
    held = quick("poisson").fit(X, rate, miles, groups=feeders).validation_mask_
    assert not set(feeders[held]) & set(feeders[~held])
    assert 0.15 < held.mean() < 0.25


def test_a_row_and_its_copies_are_held_out_together():
    rng = np.random.default_rng(0)
    X, y, drawn = rng.random((100, 2)), rng.normal(size=100), rng.integers(100, size=400)
    held = quick().fit(X[drawn], y[drawn]).validation_mask_
    assert not set(drawn[held]) & set(drawn[~held])


def test_counts_that_are_equal_by_chance_are_no_copies():
    rng = np.random.default_rng(0)
    X = rng.integers(2, size=(400, 2))
    assert quick("poisson").fit(X, rng.poisson(0.5, 400)).validation_mask_.sum() == 80


def test_the_default_smallest_size_gives_way_to_max_kernels():
    X, rate, _ = failures()
    assert RBFRegressor(max_kernels=3).fit(X, rate).pareto_front_.n_kernels.tolist() == [3]


def test_the_plot_shows_the_front():
    X, rate, _ = failures()
    model, axes = quick().fit(X, rate), Figure().subplots()
    assert model.plot_front(axes) is axes
    front = model.pareto_front_
    np.testing.assert_array_equal(
        axes.lines[1].get_xydata(), front[["n_kernels", "validation_loss"]]
    )


def test_a_single_group_leaves_nothing_to_hold_out():
    X, rate, _ = failures()
    with pytest.warns(UserWarning, match="one group"):
        model = quick().fit(X, rate, groups=np.zeros(len(X)))
    assert not model.validation_mask_.any()
    assert model.pareto_front_.validation_loss.isna().all()


def test_refined_stops_by_itself_and_paper_runs_every_iteration():
    X, rate, miles = failures(200)
    calls = []
    refined = RBFRegressor("poisson", random_state=0)
    refined.fit(X, rate, miles, progress=lambda *call: calls.append(call))
    assert refined.n_iter_ < 500
    assert calls[-1] == (refined.n_iter_, refined.n_iter_)
    assert all(done <= total for done, total in calls)
    assert quick(method="paper", max_iter=70).fit(X, rate).n_iter_ == 70


@METHODS
@LOSSES
def test_units_change_nothing(loss, method):
    X, rate, miles = failures()
    usual = quick(loss, method).fit(X, rate, miles).predict(X)
    other = X * [1e6, 1, 1e-9] + [0, 1990, 0]
    predicted = quick(loss, method).fit(other, rate * 1e3, miles * 1.609).predict(other)
    np.testing.assert_allclose(predicted / 1e3, usual, rtol=1e-8, atol=1e-10)


@METHODS
def test_rows_of_zero_weight_have_no_effect(method):
    X, rate, miles = failures()
    padded = np.vstack([1e9 * X[:50], X]), np.append(rate[:50] + 1e9, rate)
    model = quick("poisson", method).fit(*padded, np.append(np.zeros(50), miles))
    assert not model.validation_mask_[:50].any()
    expected = quick("poisson", method).fit(X, rate, miles).predict(X)
    np.testing.assert_array_equal(model.predict(X), expected)


@METHODS
def test_threads_do_not_change_the_result(method, monkeypatch):
    monkeypatch.setattr(search, "_THREADED_ROWS", 0)
    monkeypatch.setattr(rows, "BLOCK_ROWS", 300)
    monkeypatch.setattr(sampling, "_SEARCH_ROWS", 500)
    X, rate, miles = failures(1000)
    one, two = (quick("poisson", method, n_jobs=n).fit(X, rate, miles).predict(X) for n in (1, 2))
    np.testing.assert_array_equal(one, two)
    other_seed = quick("poisson", method, random_state=1).fit(X, rate, miles).predict(X)
    assert not np.array_equal(one, other_seed)


def awkward_tables():
    X, rate, miles = failures(60)
    outlier = X.copy()
    outlier[0] = 1e150
    return {
        "constant column": (np.column_stack([X, np.full(60, 7.0)]), rate, miles),
        "only constant columns": (np.ones((60, 2)), rate, miles),
        "copied columns": (np.hstack([X, X]), rate, miles),
        "duplicate rows": (np.tile(X[:3], (20, 1)), rate, miles),
        "one row": (X[:1], rate[:1] + 1, miles[:1]),
        "fewer rows than kernels": (X[:3], rate[:3] + 1, miles[:3]),
        "more columns than rows": (np.random.default_rng(0).random((8, 40)), rate[:8], miles[:8]),
        "one event": (X, np.eye(60)[5] / miles, miles),
        "an event on a tiny exposure": (X, np.append(1e9, rate[1:]), np.append(1e-9, miles[1:])),
        "a wild input": (outlier, rate, miles),
        "tiny targets": (X, rate * 1e-100, miles),
    }


@METHODS
@LOSSES
@pytest.mark.parametrize("name", awkward_tables())
@pytest.mark.filterwarnings("error")
def test_awkward_tables_give_finite_predictions_everywhere(name, loss, method):
    X, y, weight = awkward_tables()[name]
    model = quick(loss, method).fit(X, y, weight)
    assert np.isfinite(model.pareto_front_.train_loss).all()
    anywhere = model.predict(np.vstack([X, X + 1e6, X - 1e6, X[-1] * 1e300, X[-1] * -1e300]))
    assert np.isfinite(anywhere).all()
    assert loss != "poisson" or (anywhere > 0).all()
    if method == "refined":
        fitted_mean = np.average(model.predict(X), weights=weight)
        assert fitted_mean == pytest.approx(np.average(y, weights=weight), rel=0.05, abs=0)


@METHODS
@LOSSES
@pytest.mark.parametrize("value", [0.0, 2.5])
@pytest.mark.filterwarnings("error")
def test_a_constant_target_is_predicted(value, loss, method):
    X, _, miles = failures(100)
    predicted = quick(loss, method).fit(X, np.full(100, value), miles).predict(X)
    np.testing.assert_allclose(predicted, value, atol=1 / miles.sum())
    assert loss != "poisson" or (predicted > 0).all()


@pytest.mark.parametrize(
    ("settings", "arguments", "message"),
    [
        ({"loss": "hinge"}, {}, "loss must be"),
        ({"method": "fast"}, {}, "method must be"),
        ({"selection": None}, {}, "selection must be"),
        ({"max_iter": 0}, {}, "max_iter"),
        ({"archive_size": 2.5}, {}, "archive_size"),
        ({"validation_fraction": 1}, {}, "validation_fraction"),
        ({"min_kernels": 13}, {}, "above max_kernels"),
        ({"loss": "poisson"}, {"y": -np.ones(20)}, "cannot be negative"),
        ({"loss": "gamma"}, {"y": np.zeros(20)}, "above zero"),
        ({}, {"sample_weight": np.zeros(20)}, "weight is zero"),
        ({}, {"sample_weight": -np.ones(20)}, "Negative"),
        ({}, {"sample_weight": np.ones(3)}, "sample_weight has shape"),
        ({}, {"groups": [1, 2]}, "groups has shape"),
    ],
)
def test_mistakes_are_named(settings, arguments, message):
    X, y, _ = failures(20)
    with pytest.raises((ValueError, TypeError), match=message):
        quick(**settings).fit(**{"X": X, "y": y} | arguments)
