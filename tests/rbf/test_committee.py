"""Several searches, and the mean of their picks."""

import numpy as np
import pytest

from feeder_rbf import RBFRegressor
from feeder_rbf.rbf import committee
from feeder_rbf.rbf.selection import choose

RNG = np.random.default_rng(0)
X = RNG.random((300, 2))
Y = RNG.poisson(5 * np.exp(np.sin(5 * X[:, 0])))
GROUPS = np.arange(300) // 6


@pytest.mark.parametrize(
    ("settings", "n_searches"), [({}, 3), ({"selection": "best"}, 1), ({"method": "paper"}, 1)]
)
def test_searches_share_mutations_and_hold_out_other_groups(settings, n_searches, monkeypatch):
    judged = []

    def note(networks, held, *rule):
        judged.append(set(held.group))
        return choose(networks, held, *rule)

    monkeypatch.setattr(committee, "choose", note)
    model = RBFRegressor("poisson", max_iter=3, random_state=0, **settings).fit(X, Y, groups=GROUPS)
    assert model.n_iter_ == 3
    assert len(judged) == n_searches
    assert len(set().union(*judged)) == 10 * n_searches
    assert judged[0] == set(GROUPS[model.validation_mask_])


def test_the_mean_of_the_picks_keeps_the_observed_total():
    model = RBFRegressor("poisson", max_iter=3, random_state=0).fit(X, Y)
    assert model.predict(X).sum() == pytest.approx(Y.sum(), rel=1e-5)


def test_more_searches_run_only_where_the_picks_differ():
    def n_picks(y):
        return 1 + len(
            RBFRegressor(rough_kernels=False, random_state=0).fit(X, y)._front.companions
        )

    noise = np.random.default_rng(1).normal(size=300)
    assert n_picks(X[:, 0] + noise) == 3
    assert n_picks((X[:, 0] > 0.3) * (X[:, 1] > 0.6) + 0.05 * noise) == 5
