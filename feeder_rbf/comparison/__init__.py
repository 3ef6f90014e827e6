"""Which model to trust on a table, by how much, and what it has learned.

`experiment` checks a request and picks `models` and `splits`. `run` hands each pair of them to
`fitting`. `ranking`, `effects` and `paper` turn the fits into `results`, and `verdict` puts those
into words.
"""

from feeder_rbf.comparison.api import compare
from feeder_rbf.comparison.results import Comparison

__all__ = ["Comparison", "compare"]
