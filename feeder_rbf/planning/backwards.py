"""The least level yearly budget that keeps the rules and meets a target."""

import numpy as np

from feeder_rbf._errors import InputError, setting
from feeder_rbf.planning.money import about
from feeder_rbf.planning.outcomes import Outcome
from feeder_rbf.planning.portfolio import Choice, Portfolio
from feeder_rbf.planning.posing import Posing
from feeder_rbf.planning.scenarios import solved
from feeder_rbf.planning.solver import Infeasible, OutOfTime, solve

_PRECISION = 0.005


def least_budget(posing: Posing) -> tuple[float, Choice]:
    """Bisect, each time lowering the top to what the plan that was found really spends."""
    system, request = posing.system, posing.system.request
    prices = system.prices.max() + sum(it.cost_per_mile for it in system.offers)
    ample = 2 * prices * system.fleet.miles.sum(axis=0).max()
    portfolio = posing.portfolio(np.full(request.n_years, ample))
    best = solved(posing, portfolio, request.seconds).choice
    enough = _value_needed(posing, portfolio, best)
    low, budget, high = 0.0, 0.0, _spent(posing, portfolio, best)
    while high - low > max(_PRECISION * high, 10.0**-system.decimals):
        try:
            portfolio = posing.portfolio(np.full(request.n_years, budget))
            choice = solve(portfolio, request.gap, request.seconds, enough=enough).choice
        except (InputError, Infeasible, OutOfTime):
            choice = None
        if choice is not None and _meets(_outcome(posing, portfolio, choice)):
            high, best = min(_spent(posing, portfolio, choice), budget), choice
        else:
            low = budget
        budget = float(np.sqrt(low * high)) if low else high / 4
    return high, best


def _outcome(posing: Posing, portfolio: Portfolio, choice: Choice) -> Outcome:
    return Outcome(posing.system, posing.work(portfolio, choice), 0 * posing.system.fleet.miles)


def _meets(outcome: Outcome) -> bool:
    request = outcome.system.request
    targets = request.targets.items()
    return all(outcome.amounts(name).sum() <= it * request.n_years for name, it in targets)


def _spent(posing: Posing, portfolio: Portfolio, choice: Choice) -> float:
    """Return the dearest year's cost, rounded up."""
    unit, usage = 10.0**posing.system.decimals, _outcome(posing, portfolio, choice).usage
    return float(np.ceil(usage[:, 0].sum(axis=(0, 1)).max() * unit * (1 - 1e-15)) / unit)


def _value_needed(posing: Posing, portfolio: Portfolio, most: Choice) -> float:
    """Return the gain that just meets the target, from a plan that gains the `most`."""
    request, outcome = posing.system.request, _outcome(posing, portfolio, most)
    for name, target in request.targets.items():
        reached = outcome.amounts(name).sum() / request.n_years
        if reached > target:
            raise InputError(
                f"No budget can meet {setting('meet')} {name}={target:g}. With all of the work"
                f" that is allowed, an average year has {about(reached)}."
            )
        unit = 1 if name == posing.goal else posing.system.customers or 1
        return portfolio.value(most) - (target - reached) * request.n_years * unit
    return -np.inf
