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

    def note(networks, held, rule):
        judged.append(set(held.group))
        return choose(networks, held, rule)

    monkeypatch.setattr(committee, "choose", note)
    model = RBFRegressor("poisson", max_iter=7, random_state=0, **settings).fit(X, Y, groups=GROUPS)
    assert model.n_iter_ == 7
    assert len(judged) == n_searches
    assert len(set().union(*judged)) == 10 * n_searches
    assert judged[0] == set(GROUPS[model.validation_mask_])


def test_the_mean_of_the_picks_keeps_the_observed_total():
    model = RBFRegressor("poisson", max_iter=3, random_state=0).fit(X, Y)
    assert model.predict(X).sum() == pytest.approx(Y.sum(), rel=1e-5)
