"""The algorithms, by name."""

from typing import Any

from feeder_rbf.moea._checks import build
from feeder_rbf.moea.algorithms.dnesa import DNESA
from feeder_rbf.moea.algorithms.dops import DOPS
from feeder_rbf.moea.algorithms.moes import MOES
from feeder_rbf.moea.algorithms.npga import NPGA
from feeder_rbf.moea.algorithms.nsga2 import NSGA2
from feeder_rbf.moea.algorithms.nsga3 import NSGA3
from feeder_rbf.moea.algorithms.paes import PAES
from feeder_rbf.moea.algorithms.pesa import PESA
from feeder_rbf.moea.algorithms.smsemoa import SMSEMOA
from feeder_rbf.moea.algorithms.spea2 import SPEA2
from feeder_rbf.moea.loop import Algorithm

ALGORITHMS: dict[str, type[Algorithm]] = {
    "nsga2": NSGA2,
    "nsga3": NSGA3,
    "smsemoa": SMSEMOA,
    "spea2": SPEA2,
    "pesa": PESA,
    "npga": NPGA,
    "paes": PAES,
    "moes": MOES,
    "dops": DOPS,
    "dnesa": DNESA,
}


def get_algorithm(name: str, **options: Any) -> Algorithm:
    """Return a new algorithm, such as `get_algorithm("nsga3", population_size=200)`."""
    return build("algorithm", name, ALGORITHMS, options)
