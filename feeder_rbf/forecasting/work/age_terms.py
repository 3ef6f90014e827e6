"""What the network has left unfitted of the curve of failures against age, and how sure that is.

The network is chosen to forecast, so it shrinks the rise with age, above all on the feeders where
that is steepest. A plan's gains are differences along the curve, on just those feeders. So the
mixed model is fitted again around the network, with feeders that may drift, and with a spline in
age and age times each other input.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import softmax

from feeder_rbf._arithmetic import symmetric_root
from feeder_rbf.model.coefficient_error import Basis, linear_posterior, some_feeders
from feeder_rbf.model.joint import factors_with_drift, fit_around
from feeder_rbf.model.model import FeederModel
from feeder_rbf.model.scores import expected_counts
from feeder_rbf.panel.panel import Panel

# The share of its widest prior that each kind of term may have. The records weigh them.
_SCALES = (0.03, 0.1, 0.3, 1.0)
# These give a gain to a few percent, which is less than the level's own error.
_MOST_ROWS = 20_000


@dataclass(frozen=True)
class AgeTerms:
    """The posterior of the terms in one age, which add to the network's log rate."""

    model: FeederModel
    basis: Basis
    wanted: np.ndarray  # marks them among the basis's columns
    centres: np.ndarray
    mean: np.ndarray
    root: np.ndarray  # of the covariance

    def factors(self, rows: Panel) -> np.ndarray:
        return np.exp(self._columns(rows) @ self.mean)

    def loadings(self, rows: Panel) -> np.ndarray:
        """Return each row's error in its log rate, for each of some standard normals."""
        return self._columns(rows) @ self.root

    def _columns(self, rows: Panel) -> np.ndarray:
        return self.basis.columns(self.model.inputs(rows), self.wanted) - self.centres


def fit_age_terms(model: FeederModel, past: Panel, age: str) -> AgeTerms:
    past = past.take(some_feeders(past.feeders.codes, _MOST_ROWS))
    past = replace(past, groups=model.groups.labels(past))
    factors = factors_with_drift(past)
    rates = model.feature_rates(past) / model.groups.factors(past)
    expected, at = expected_counts(rates, past.exposure), model.encoder.spans[age].start
    mixed = fit_around(past.counts, expected, factors)
    basis, centres, mean, covariance = linear_posterior(
        model.inputs(past), [at], [at], past.counts, expected, factors, mixed
    )
    wanted = np.array([own == at and kind != "beyond" for kind, own, _ in basis.terms], bool)
    kinds = np.array([kind for kind, _, _ in basis.terms])[wanted]
    mean, covariance = _pooled(mean[wanted], covariance[np.ix_(wanted, wanted)], kinds)
    return AgeTerms(model, basis, wanted, centres[wanted], mean, symmetric_root(covariance))


def _pooled(
    mean: np.ndarray, covariance: np.ndarray, kinds: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Go from standard normal priors to ones whose widths the records choose.

    Most inputs do not change the rise. Under wide priors their terms would be noise, and an
    optimiser would buy the feeders on which that noise is highest.
    """
    precision = np.linalg.inv(covariance)
    pull, information = precision @ mean, precision - np.eye(len(mean))
    evidence, means, moments = [], [], []
    for bends in _SCALES:
        for products in _SCALES:
            widths = np.select([kinds == "segment", kinds == "product"], [bends, products], 1)
            spread = np.linalg.inv(information + np.diag(widths**-2))
            own = spread @ pull
            evidence.append((own @ pull + np.linalg.slogdet(spread)[1]) / 2 - np.log(widths).sum())
            means.append(own)
            moments.append(spread + np.outer(own, own))
    chances = softmax(evidence)
    mean = chances @ means
    return mean, np.tensordot(chances, moments, 1) - np.outer(mean, mean)
