"""The engine and its peers, each as a function from a seed to a front."""

import random
from collections.abc import Callable

import numpy as np

from feeder_rbf import moea
from feeder_rbf.moea.weights import reference_directions
from scripts.benchmarks._common import Skipped

EVALUATIONS, SIZE = 25_000, 100

Solver = Callable[[int], np.ndarray]


def need_peers() -> None:
    """Import the peers, so that no timed run pays for it."""
    try:
        import platypus  # noqa: F401
        import pygmo  # noqa: F401
        import pymoo.optimize  # noqa: F401
        from pymoo.algorithms.moo import nsga2, nsga3, sms, spea2  # noqa: F401
    except ImportError as error:
        raise Skipped(f"install the bench extra ({error})") from None


def pymoo_problem(name: str, m: int = 3):
    from pymoo.problems import get_problem

    if name.startswith("dtlz"):
        return get_problem(name, n_var=m + (4 if name == "dtlz1" else 9), n_obj=m)
    if name.startswith("wfg"):
        return get_problem(name, n_var=2 * (m - 1) + 20, n_obj=m, k=2 * (m - 1))
    return get_problem(name)


def corner(name: str, m: int) -> np.ndarray:
    """Return the reference point: 1.1 times the worst values of the true front."""
    if name == "kursawe":
        return np.array([-14, 1])
    worst = 2 * np.arange(1, m + 1) if name.startswith("wfg") else np.ones(m)
    return 1.1 * worst * (0.5 if name == "dtlz1" else 1)


def borrowed(task) -> moea.Problem:
    """Return a pymoo problem for our engine, so that both pay the same for its values."""
    return moea.Problem(task.evaluate, task.xl, task.xu, task.n_obj)


def ours(algorithm: str, problem: moea.Problem, seed: int, **options: object) -> np.ndarray:
    return moea.minimize(problem, moea.get_algorithm(algorithm, **options), EVALUATIONS, seed).F


def pymoo(algorithm: str, task, seed: int) -> np.ndarray:
    from pymoo.algorithms.moo import nsga2, nsga3, sms, spea2
    from pymoo.optimize import minimize

    if algorithm == "nsga3":
        solver = nsga3.NSGA3(reference_directions(SIZE, task.n_obj), pop_size=SIZE)
    else:
        solver = {"nsga2": nsga2.NSGA2, "spea2": spea2.SPEA2, "smsemoa": sms.SMSEMOA}[algorithm]
        solver = solver(pop_size=SIZE)
    # Its NSGA-III reports one point a direction; the whole population does it more justice.
    return minimize(task, solver, ("n_eval", EVALUATIONS), seed=seed).pop.get("F")


def pygmo_on_zdt1(seed: int) -> np.ndarray:
    import pygmo

    solver = pygmo.nsga2(EVALUATIONS // SIZE - 1, cr=0.9, eta_c=15, m=1 / 30, eta_m=20, seed=seed)
    population = pygmo.population(pygmo.zdt(1, 30), SIZE, seed=seed)
    return pygmo.algorithm(solver).evolve(population).get_f()


def platypus_on_zdt1(seed: int) -> np.ndarray:
    import platypus

    random.seed(seed)
    solver = platypus.PAES(platypus.ZDT1(), capacity=SIZE)
    solver.run(EVALUATIONS)
    return np.array([list(solution.objectives) for solution in solver.result])
