"""Whether the model that `train` fits is fit to use on a table, and how its rivals do.

`comparing` picks the `models` and the `splits`, and `run` hands each pair to `fitting`. `scoring`,
`ranking` and `paper` turn the fits into `results`, which `verdict` puts into words.
"""

from feeder_rbf.comparison.comparing import compare
from feeder_rbf.comparison.results import Comparison

__all__ = ["Comparison", "compare"]
