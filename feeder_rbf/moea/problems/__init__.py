"""The test problems, by name."""

from collections.abc import Callable
from typing import Any

from feeder_rbf.moea._checks import build
from feeder_rbf.moea.problem import Problem
from feeder_rbf.moea.problems import classic, dtlz, routing, zdt

PROBLEMS: dict[str, Callable[..., Problem]] = {
    "zdt1": zdt.zdt1,
    "zdt2": zdt.zdt2,
    "zdt3": zdt.zdt3,
    "zdt4": zdt.zdt4,
    "zdt6": zdt.zdt6,
    "dtlz1": dtlz.dtlz1,
    "dtlz2": dtlz.dtlz2,
    "dtlz9": dtlz.dtlz9,
    "kursawe": classic.kursawe,
    "kursawe_dops": classic.kursawe_dops,
    "paes_f1": classic.sphere,
    "paes_f2": classic.schaffer_one_range,
    "paes_f3": classic.schaffer_two_ranges,
    "paes_f4": classic.fonseca,
    "paes_f5": classic.ladders,
    "dnesa_p1": classic.bohachevsky_pair,
    "dnesa_p2": classic.fonseca_fleming,  # a stand-in: the paper's P2 is lost
    "dnesa_p3": classic.schaffer_one_range,
    "dnesa_p4": classic.fonseca,
    "dnesa_p5": dtlz.unimodal_dtlz1,
    "dnesa_p6": dtlz.dtlz2,
    "routing": routing.routing,
}


def get_problem(name: str, **options: Any) -> Problem:
    """Return a test problem, such as `get_problem("dtlz2", n_objectives=4)`."""
    return build("problem", name, PROBLEMS, options)
