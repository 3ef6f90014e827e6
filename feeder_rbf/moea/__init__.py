"""Multi-objective evolutionary optimisation. Every objective is minimised."""

from feeder_rbf.moea.algorithms import get_algorithm
from feeder_rbf.moea.archives import CrowdingArchive
from feeder_rbf.moea.comparison import compare
from feeder_rbf.moea.indicators import (
    attainment_surface,
    convergence,
    coverage,
    generational_distance,
    hypervolume,
    igd,
    igd_plus,
    r2,
    spacing,
)
from feeder_rbf.moea.loop import Algorithm, minimize
from feeder_rbf.moea.population import Population
from feeder_rbf.moea.problem import Problem
from feeder_rbf.moea.problems import get_problem
from feeder_rbf.moea.result import Result

__all__ = [
    "Algorithm",
    "CrowdingArchive",
    "Population",
    "Problem",
    "Result",
    "attainment_surface",
    "compare",
    "convergence",
    "coverage",
    "generational_distance",
    "get_algorithm",
    "get_problem",
    "hypervolume",
    "igd",
    "igd_plus",
    "minimize",
    "r2",
    "spacing",
]
