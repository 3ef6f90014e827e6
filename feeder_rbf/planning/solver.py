"""The best plan, by mixed-integer programming.

Prices for the limits settle nearly every feeder, and bound the optimum. So `milp` first gets just
the closest calls, and more of them only while the gap to that bound is too wide.
"""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from feeder_rbf.planning.paths import best_from, regrets, steps_of
from feeder_rbf.planning.portfolio import Choice, Portfolio
from feeder_rbf.planning.pricing import Pricing, Steps
from feeder_rbf.planning.programme import Programme
from feeder_rbf.planning.relaxation import Relaxation, relax, scale_of

DEFAULT_GAP = 0.01
DEFAULT_SECONDS = 30.0
# With no more alternatives than this, the optimum is sought whatever gap is asked for.
_FIRST_ALTERNATIVES, _FOR_EACH_LIMIT = 200, 15
# HiGHS heeds its time limit only loosely in larger problems, which also take gigabytes.
_MOST_ALTERNATIVES = 60_000
_MOST_PACKAGES_TRIED = 30_000
# Among the closest calls a much smaller gap usually comes cheap. The node limit is for when not.
_CLOSE_GAP = 5e-4
_CLOSE_NODES = 100
_TINY = 1e-9


@dataclass(frozen=True)
class Solution:
    choice: Choice
    bound: float  # no plan is worth more
    prices: np.ndarray | None  # what a unit more of each limit would gain; None if time ran out


@dataclass
class Infeasible(Exception):
    """No plan obeys the rules within the limits."""

    prices: np.ndarray | None = None  # those of the limits that clash are by far the highest


class OutOfTime(Exception):
    """The time ran out before any plan was found."""


def solve(
    portfolio: Portfolio,
    gap: float = DEFAULT_GAP,
    seconds: float = DEFAULT_SECONDS,
    known: Choice | None = None,
    enough: float | None = None,
) -> Solution:
    """Return a plan within `gap` of the best, and nearer if that is cheap; at worst the `known`.

    With `enough`, only ask whether a plan is worth that much, and give up on a hard question.
    """
    deadline, pricing = time.monotonic() + seconds, Pricing(portfolio)
    if np.isinf(best_from(pricing.plain.values)[0]).any():
        raise Infeasible
    scale = scale_of(pricing)
    relaxed = relax(pricing, scale, deadline, gap / 10)
    bound, nothing = relaxed.bound, portfolio.only(np.zeros(portfolio.trims.ages.shape, bool))
    first = [it for it in (nothing, relaxed.choices[0], known) if it and portfolio.allows(it)]
    found = [(portfolio.value(it), it) for it in first]

    def within(share: float) -> bool:
        return any(it >= bound - share * abs(bound) - _TINY * scale.worth for it, _ in found)

    def answered() -> bool:
        return enough is not None and (bound < enough or any(it >= enough for it, _ in found))

    def settled() -> bool:
        return bound < scale.floor or within(0) or answered() or time.monotonic() >= deadline

    steps, losses, mixed, complete = _alternatives(pricing, relaxed)
    programme = Programme(portfolio, steps, scale, deadline)
    taken = mixed if settled() else _rounding(programme, mixed, losses)
    for offered, least_loss, options in _rounds(portfolio, steps, losses / scale.worth, taken, gap):
        if settled():
            break
        if enough is not None and options["mip_rel_gap"]:
            wanted = 1.0 if np.isinf(enough) else gap / 5
            options = {"mip_rel_gap": wanted, "node_limit": _CLOSE_NODES}
        choice, proved, fits = programme.choose(offered, options)
        found += [] if choice is None else [(portfolio.value(choice), choice)]
        # A plan that takes a step which was held back loses that much, unless it takes only part.
        if len(portfolio.packages.values) == 1 or (complete and least_loss == np.inf):
            proved = proved if fits or found else -np.inf
            bound = min(bound, max(proved, relaxed.bound - least_loss * scale.worth))
        if within(gap):
            break
    if not found:
        raise Infeasible(relaxed.prices * scale.limits) if bound < scale.floor else OutOfTime
    value, best = max(found, key=lambda it: it[0])
    prices = relaxed.prices if relaxed.settled else None
    return Solution(_without_idle_trims(portfolio, best), max(bound, value), prices)


def _alternatives(
    pricing: Pricing, relaxed: Relaxation
) -> tuple[Steps, np.ndarray, np.ndarray, bool]:
    """Return the likeliest packages' steps, their losses, those mixed, and whether that is all."""
    priced, n = relaxed.priced, len(relaxed.priced.profits)
    least = priced.profits - priced.ceilings
    least[0] = least[[it.parts.indices for it in relaxed.choices], np.arange(n)] = -np.inf
    most = np.isneginf(least).sum() + _MOST_PACKAGES_TRIED
    allowed = np.flatnonzero(least < np.inf)
    some = allowed[np.argsort(least.flat[allowed], kind="stable")[:most]]
    packages, feeders = np.divmod(np.sort(some), n)
    steps = pricing.steps(packages, feeders) if packages.any() else pricing.plain
    profits = steps.profits(priced.rates)
    behind = priced.profits[feeders] - priced.own[packages, feeders] - best_from(profits)[0]
    mixed = np.zeros(profits.shape, bool)
    for choice in relaxed.choices:
        mixed |= steps_of(choice.trims[feeders]) & (packages == choice.parts.indices[feeders])
    return steps, regrets(profits) + behind, mixed, len(allowed) <= most


def _rounds(
    portfolio: Portfolio, steps: Steps, losses: np.ndarray, taken: np.ndarray, gap: float
) -> Iterator[tuple[np.ndarray, float, dict[str, float]]]:
    """Yield the steps on offer, the least loss of any other, and the solver's options."""
    others = np.random.default_rng(0).permutation(np.flatnonzero(np.isfinite(losses) & ~taken))
    others = others[np.argsort(losses.flat[others], kind="stable")]
    size = first = max(_FIRST_ALTERNATIVES, _FOR_EACH_LIMIT * len(portfolio.others.bounds))
    # With packages, or with many limits that are each a knapsack, no closer gap comes cheap.
    hard = len(portfolio.others.bounds) > 10 or len(portfolio.packages.values) > 1
    close = gap / 2 if hard else min(_CLOSE_GAP, gap / 2)
    offered, loss = taken, 0.0
    if len(portfolio.others.bounds) > 10 and len(others) > size:
        yield offered, loss, {"mip_rel_gap": close, "node_limit": _CLOSE_NODES}
    while size < min(len(others), _MOST_ALTERNATIVES):
        loss = losses.flat[others[size]]
        free = np.isin(steps.feeders, steps.feeders[others[:size] % len(steps.feeders)])
        offered = taken | (free & (losses <= loss + _TINY))
        yield offered, loss, {"mip_rel_gap": close, "node_limit": _CLOSE_NODES}
        size *= 4
    if len(others) > _MOST_ALTERNATIVES:
        yield offered, loss, {"mip_rel_gap": gap}
    else:
        exact = len(others) <= min(first, _FIRST_ALTERNATIVES)
        yield np.isfinite(losses), np.inf, {"mip_rel_gap": 0.0 if exact else gap * (1 - gap)}


def _rounding(programme: Programme, mixed: np.ndarray, losses: np.ndarray) -> np.ndarray:
    """Offer the steps of the best mix, and for the few feeders that it splits, all of theirs."""
    if (flows := programme.fractions(mixed)) is None:
        return mixed
    steps, taken = programme.steps, flows > 1e-9
    split = np.isin(steps.feeders, steps.feeders[(taken & (flows < 1 - 1e-9)).any(axis=(0, 1))])
    return taken | (split & ((steps.packages == 0) | taken.any(axis=(0, 1))) & np.isfinite(losses))


def _without_idle_trims(portfolio: Portfolio, choice: Choice) -> Choice:
    """Drop the trims that gain nothing, save nothing, obey no rule and reach no floor."""
    problem, values = portfolio.trims, portfolio.values(choice)
    for year in np.flatnonzero(choice.trims.any(axis=0)):
        trims = choice.trims
        without = trims & (np.arange(trims.shape[1]) != year)
        no_dearer = (problem.quotes(without) * without <= problem.quotes(trims)).all(axis=1)
        as_good = portfolio.values(replace(choice, trims=without)) >= values - 1e-12 * abs(values)
        idle = no_dearer & as_good & problem.obeys(without) & trims[:, year]
        leaner = replace(choice, trims=np.where(idle[:, None], without, trims))
        if idle.any() and not portfolio.broken(leaner).any():
            choice = leaner
    return choice
