"""The refined method's settings, the same for all data."""

from dataclasses import dataclass, field

from feeder_rbf.rbf.prior import Prior


@dataclass(frozen=True)
class Recipe:
    """Not for users. The `additions` benchmark switches these off in turn, to show their worth."""

    prior: Prior = field(default_factory=Prior)
    compress: bool = True
    """Whether heavy tails of the inputs are compressed."""
    tempering: float = 0.3
    """How much of the efficient down-weighting overdispersed groups get."""
    n_new_kernels: int = 24
    """Candidates offered to OLS in a mutation."""
    most_directions: int = 6
    """The most mixtures of the inputs that a network learns."""
    polish_steps: int = 30
    refit_steps: int = 30
    """Steps on all rows, held-out ones too, once a network is chosen."""
    patience: int = 8
    """Mutations without progress that end a search."""
    n_searches: int = 3
    """Searches whose picks are averaged."""
