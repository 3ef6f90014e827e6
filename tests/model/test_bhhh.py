import numpy as np
from scipy.optimize import minimize
from scipy.stats import nbinom

from feeder_rbf.model.bhhh import posterior_mode


def test_it_reaches_the_mode_that_a_general_optimiser_finds_even_on_a_bound():
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 2, 3000)
    counts = rng.poisson((1 + 3 * x) * rng.gamma(2, 1 / 2, len(x)))

    def log_likelihoods(values):
        mean, shape = values[0] + values[1] * x, 1 / values[2]
        return nbinom.logpmf(counts, shape, shape / (shape + mean))

    def loss(values):
        return values.sum() - log_likelihoods(values).sum()

    start, largest = np.full(3, 0.3), np.array([9, 2, 9])
    found = posterior_mode(log_likelihoods, start, largest)
    oracle = minimize(loss, start, bounds=[(1e-6, most) for most in largest])
    assert found[1] == 2
    assert loss(found) < oracle.fun + 0.1
