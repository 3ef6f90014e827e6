"""The CPU time of plans, from a few feeders to very many."""

import time

import feeder_rbf
from scripts.benchmarks import _replanning as simulation
from scripts.benchmarks._common import print_markdown
from scripts.make_sample import simulate

# Feeders, and years. A small plan is the harder knapsack, as one trim is much of a year's budget.
_SIZES = [(24, 8), (60, 8), (240, 8), (20_000, 5)]
_CYCLE = 5


def run() -> None:
    rows = [[f"{n:,}", years, *timed(n, years)] for n, years in _SIZES]
    print_markdown(["Feeders, simulated", "Years", "Gap", "CPU seconds"], rows)


def timed(n_feeders: int, years: int, seed: int = 1) -> list[str]:
    """Plan with the budget of a five-year cycle."""
    table = simulate(n_feeders, seed=seed)
    model = simulation.trained(table)
    budget = table.groupby("feeder")["miles"].last().sum() * simulation.PRICES[_CYCLE] / _CYCLE
    start = time.process_time()
    plan = feeder_rbf.plan(model, table, budget=budget, costs=simulation.COSTS, years=years)
    return [f"{plan.budgets['gap'][0]:.2%}", f"{time.process_time() - start:.1f}"]
