import numpy as np
import pytest
from sklearn.neural_network import MLPRegressor

from feeder_rbf import MLPBaseline

X = np.random.default_rng(0).normal(size=(120, 4))


@pytest.mark.parametrize("units", [2, 3, 4])
def test_the_papers_networks_and_settings(units):
    network = MLPBaseline(units, max_iter=2, random_state=0).fit(X, X[:, 0]).network_
    assert [layer.shape for layer in network.coefs_] == [(4, units), (units, 1)]
    assert (network.solver, network.learning_rate_init, network.momentum) == ("sgd", 0.1, 0.5)


def test_it_stops_on_noise_and_keeps_an_earlier_epoch():
    noise = np.random.default_rng(1).normal(size=len(X))
    model = MLPBaseline(method="modern", random_state=0).fit(X, noise)
    assert len(model.network_.loss_curve_) < model.n_iter_ < model.max_iter


def test_the_modern_method_learns_from_an_input_that_spans_orders_of_magnitude():
    spread_out = np.exp(3 * X[:, :1])
    paper, modern = (
        MLPBaseline(method=method, max_iter=60, random_state=0).fit(spread_out, X[:, 0])
        for method in ("paper", "modern")
    )
    assert modern.score(spread_out, X[:, 0]) > max(0.8, paper.score(spread_out, X[:, 0]))


def test_the_modern_method_ends_on_all_rows():
    model = MLPBaseline(method="modern", max_iter=3, random_state=0).fit(X, X[:, 0])
    assert model.network_.t_ == 3 * len(X)


def test_ctrl_c_stops_the_fit(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(MLPRegressor, "_backprop", interrupt)
    with pytest.raises(KeyboardInterrupt):
        MLPBaseline(max_iter=3).fit(X, X[:, 0])
