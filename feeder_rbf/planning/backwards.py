"""The least level yearly budget that keeps the rules and meets a target."""

import numpy as np

from feeder_rbf._errors import InputError, setting
from feeder_rbf.planning.money import about
from feeder_rbf.planning.outcomes import Outcome
from feeder_rbf.planning.portfolio import Choice
from feeder_rbf.planning.posing import Posing
from feeder_rbf.planning.scenarios import solved

_PRECISION = 0.002
_TRIES_IN_THE_TIME_LIMIT = 6


def least_budget(posing: Posing) -> tuple[float, Choice]:
    """Bisect, each time lowering the top to what the plan that was found really spends."""
    system, request = posing.system, posing.system.request

    def tried(budget: float, seconds: float) -> tuple[float, Choice, dict[str, float]]:
        portfolio = posing.portfolio(np.full(request.n_years, budget))
        choice = solved(posing, portfolio, seconds).choice
        outcome = Outcome(system, posing.work(portfolio, choice), 0 * system.fleet.miles)
        reached = {it: outcome.amounts(it).sum(axis=0).mean() for it in request.targets}
        missed = {name: it for name, it in reached.items() if it > request.targets[name]}
        unit = 10.0**system.decimals
        spent = np.ceil(outcome.usage[:, 0].sum(axis=(0, 1)).max() * unit + 1e-3) / unit
        return min(spent, budget), choice, missed

    prices = system.prices.max() + sum(it.cost_per_mile for it in system.offers)
    high, best, missed = tried(2 * prices * system.fleet.miles.sum(axis=0).max(), request.seconds)
    for name, reached in missed.items():
        raise InputError(
            f"No budget can meet {setting('meet')} {name}={request.targets[name]:g}. With all of"
            f" the work that is allowed, an average year has {about(reached)}."
        )
    low, budget = 0.0, 0.0
    while high - low > max(_PRECISION * high, 10.0**-system.decimals):
        try:
            spent, choice, missed = tried(budget, request.seconds / _TRIES_IN_THE_TIME_LIMIT)
        except InputError:
            low = budget
        else:
            low, high, best = (budget, high, best) if missed else (low, spent, choice)
        budget = float(np.sqrt(low * high)) if low else high / 4
    return float(high), best
