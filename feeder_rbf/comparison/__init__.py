"""Whether the model that `train` fits is fit to use on a table, and how its rivals do.

`api` picks the `models` and the `splits`. `run` hands each pair to `fitting`, where every model is
one of the `forecasters`. `ranking`, `effects` and `paper` turn the fits into `results`, which
`fitness` and `verdict` put into words.
"""

from feeder_rbf.comparison.api import compare
from feeder_rbf.comparison.results import Comparison

__all__ = ["Comparison", "compare"]
