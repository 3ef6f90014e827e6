"""Driving an algorithm by hand, with objectives of the test's choosing."""

import numpy as np

from feeder_rbf import moea


def population(F, violation=None, X=None):
    violation = np.zeros(len(F)) if violation is None else np.array(violation, dtype=float)
    X = np.arange(len(F))[:, None] if X is None else np.array(X, dtype=float)
    return moea.Population(X, np.array(F, dtype=float), violation)


def on_line(*x):
    return population([(value, 1 - value) for value in x])


def started(name, d=2, m=2, seed=0, bound=100, **options):
    algorithm = moea.get_algorithm(name, **options)
    problem = moea.Problem(np.copy, [-bound] * d, bound, m)
    algorithm.start(problem, 10**6, np.random.default_rng(seed))
    return algorithm


def tell(algorithm, *F, violation=None):
    """Tell of solutions whose genomes are their objectives."""
    algorithm.tell(population(F, violation, X=F))
    return algorithm


def held(algorithm):
    return set(map(tuple, algorithm.best().F.tolist()))


def breeding(name, **options):
    """Return a genetic algorithm whose children are copies of the parents that it picks."""
    return started(name, crossover_rate=0, mutation_rate=0, n_offspring=4000, **options)


def shares(genomes, *wanted):
    return [(genomes == one).all(axis=1).mean() for one in wanted]
