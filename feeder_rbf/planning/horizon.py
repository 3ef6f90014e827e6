"""The years after the plan, in which the same money is spent for ever on the best cycles.

Arrays have shape (feeders, ages), for whole ages from 0. Nothing changes beyond the last age.
"""

import numpy as np


def value_function(
    harm: np.ndarray,
    costs: np.ndarray,
    budget: float,
    max_cycle: int | None,
    least_price: float = 0.0,
) -> tuple[np.ndarray, float]:
    """Return the harm to come from leaving a feeder at each age, and the harm that money avoids.

    An older feeder fails more until its next trim, and that trim comes sooner and costs more,
    which takes money from other feeders. Only differences between a feeder's ages have a meaning.
    Where harm is itself money, no trim is worth more than it avoids, and `least_price` is 1.
    """
    # No gain is banked on a rate that later falls again.
    harm = np.minimum.accumulate(harm[:, ::-1], axis=1)[:, ::-1]
    price = _price(harm, costs, budget, max_cycle)
    if price is None:
        price = _price(harm, costs, budget, None) or 0.0
    price = max(price, least_price)
    cycles, yearly = _best_cycles(harm, costs, price, max_cycle)
    excess, oldest = harm - yearly[:, None], harm.shape[1] - 1
    to_come = price * costs
    to_come[:, -1] = np.where(cycles > oldest, -excess.sum(axis=1), to_come[:, -1])
    for age in reversed(range(min(max_cycle or oldest, oldest))):
        to_come[:, age] = np.minimum(to_come[:, age], excess[:, age] + to_come[:, age + 1])
    return to_come, price


def cycle_bought(costs: np.ndarray, budget: float) -> float:
    """Return the shortest cycle, in years, on which the budget trims every feeder."""
    if not budget > 0:
        return np.nan
    whole_system, cycle = costs.sum(axis=0), 0.0
    for _ in range(200):
        cycle = float(np.interp(cycle, np.arange(len(whole_system)), whole_system)) / budget
    return cycle


def _best_cycles(
    harm: np.ndarray, costs: np.ndarray, price: float, max_cycle: int | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return each feeder's best cycle, past the last age for never, and its yearly loss."""
    lengths = np.arange(1, harm.shape[1])
    yearly = (harm.cumsum(axis=1)[:, :-1] + price * costs[:, 1:]) / lengths
    yearly = np.column_stack([yearly, harm[:, -1]])[:, :max_cycle]
    least = yearly.min(axis=1)
    as_good = yearly <= least[:, None] * (1 + 1e-12)
    return yearly.shape[1] - as_good[:, ::-1].argmax(axis=1), least


def _price(
    harm: np.ndarray, costs: np.ndarray, budget: float, max_cycle: int | None
) -> float | None:
    """Bisect for the least price at which the best cycles fit the budget. None if none does."""
    padded, feeders = np.pad(costs, [(0, 0), (0, 1)]), np.arange(len(costs))

    def fits(price: float) -> bool:
        cycles, _ = _best_cycles(harm, costs, price, max_cycle)
        return bool((padded[feeders, cycles] / cycles).sum() <= budget)

    if fits(0.0):
        return 0.0
    usual = harm.mean() / costs.mean()
    low, high = 1e-6 * usual, 1e4 * usual
    if not fits(high):
        return None
    for _ in range(18):
        middle = np.sqrt(low * high)
        low, high = (low, middle) if fits(middle) else (middle, high)
    return float(high)
