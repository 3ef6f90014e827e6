"""The refined method's settings, the same for all data."""

from dataclasses import dataclass, field

from feeder_rbf.rbf.prior import Prior


@dataclass(frozen=True)
class Recipe:
    """Not for users. The `additions` benchmark switches these off in turn, to show their worth."""

    prior: Prior = field(default_factory=Prior)
    compress: bool = True
    """Whether heavy tails of the inputs are compressed."""
    quasi_likelihood: float = 0.3
    """How much of the efficient down-weighting overdispersed groups get."""
    screens: bool = True
    """Whether inputs that carry nothing are left out."""
    n_candidates: tuple[int, int] = (32, 384)
    """The fewest and most new kernels offered to OLS in a mutation."""
    inherited: float = 0.6
    """The share of those that take the shape of one of the parent's kernels."""
    most_directions: int = 6
    """The most mixtures of the inputs that a network learns."""
    polish_steps: int = 30
    refit_steps: int = 10
    """Steps on all rows, held-out ones too, once a network is chosen."""
    patience: tuple[int, int] = (4, 8)
    """The mutations that end a search: with no progress at all, and with none on held-out rows."""
    n_searches: tuple[int, int] = (3, 5)
    """The fewest and most searches whose picks are averaged."""
