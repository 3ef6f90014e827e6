"""The optimisation problem as arrays: each feeder's trims and lasting work, and limits on sums.

A *schedule* marks trims, in shape (feeders, years). A *package* is some lasting remedies, done
together in one year. Each mile gets one package, of which number 0 is empty, so a feeder may be
shared among several. *Usage* has shape (feeders, 2, 1 + remedies, years): the `COST` and the
`MILES`, of trims and then of each remedy.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from feeder_rbf.forecasting.work.trim_effect import latest_trims, yearly_gains

COST, MILES = 0, 1
# A ceiling may be passed by the rounding of a sum, and a floor missed by shares rounded down.
CEILING_TOLERANCE, _FLOOR_TOLERANCE = 1e-14, 1e-5
_SLIVER = 1e-6  # of a feeder, which is only the rounding of shares
# Ages are rounded, so this much short of the shortest cycle still counts as reaching it.
_AGE_TOLERANCE = 0.01


def earlier_trims(schedule: np.ndarray) -> np.ndarray:
    """Like `latest_trims`, but a year's own trim does not count."""
    return np.pad(latest_trims(schedule)[:, :-1], [(0, 0), (1, 0)], constant_values=-1)


def ages_after(trims: np.ndarray, untrimmed: np.ndarray) -> np.ndarray:
    """Return each feeder's age in each year, given the year of its latest or earlier trim."""
    return np.where(trims >= 0, np.arange(trims.shape[1]) - trims, untrimmed)


def at_last_trim(values: np.ndarray, schedule: np.ndarray) -> np.ndarray:
    """Take from (feeders, years) each feeder's value in the year of its last trim, or else 0."""
    last = latest_trims(schedule)[:, -1]
    return np.where(last >= 0, values[np.arange(len(last)), last], 0.0)


@dataclass(frozen=True)
class TrimProblem:
    """When to trim each feeder, if there were no other work and no limit but the budgets."""

    names: np.ndarray  # (feeders,)
    years: np.ndarray  # (years,): their labels
    ages: np.ndarray  # (feeders, years), if left alone; -inf where it cannot be trimmed
    miles: np.ndarray  # (feeders, years)
    costs: np.ndarray  # [feeder, s + 1, t]: of a trim in year t, after one in s, or none at 0
    budgets: np.ndarray  # (years,)
    gains: np.ndarray  # [feeder, s, t]: in year t, if the latest trim was in s; never negative
    terminal_values: np.ndarray  # [feeder, s]: the gain after the plan of a last trim in year s
    must: np.ndarray  # (feeders,): to be trimmed in some year
    must_in: np.ndarray  # (feeders, years): to be trimmed in that year
    max_cycle: int | None = None
    cycle_from: int = 0  # the first year in which `max_cycle` holds
    min_cycle: int | None = None  # which does not hold back a trim in `must_in`
    charges: np.ndarray | float = 0.0  # what each year's unit of money counts against the gains
    shadow_price: float = 0.0  # of money in the long run: the solver's first guess at each year's

    @property
    def open(self) -> np.ndarray:
        return np.isfinite(self.ages)

    @property
    def yearly_charges(self) -> np.ndarray:
        return np.broadcast_to(self.charges, len(self.years))

    def take(self, feeders: np.ndarray) -> "TrimProblem":
        fields = ("names", "ages", "miles", "costs", "gains", "terminal_values", "must", "must_in")
        return replace(self, **{field: getattr(self, field)[feeders] for field in fields})

    def too_soon(self, ages: np.ndarray | int, years: int | slice = slice(None)) -> np.ndarray:
        """Mark where a trim at these ages would break the shortest cycle."""
        return (ages < (self.min_cycle or -np.inf) - _AGE_TOLERANCE) & ~self.must_in[:, years]

    def too_old(self, ages: np.ndarray) -> np.ndarray:
        """Mark the ages that break the longest cycle."""
        return ages >= (self.max_cycle or np.inf)

    @property
    def on_cycle(self) -> np.ndarray:
        """Mark where the longest cycle holds, in shape (feeders, years)."""
        return self.open & (np.arange(len(self.years)) >= self.cycle_from)

    def values(self, schedule: np.ndarray) -> np.ndarray:
        """Return each feeder's gain, within the plan and after it, less its charges."""
        gains = yearly_gains(self.gains, schedule).sum(axis=1)
        gains = gains + at_last_trim(self.terminal_values, schedule)
        return gains - (self.costs_under(schedule) * schedule) @ self.yearly_charges

    def costs_under(self, schedule: np.ndarray) -> np.ndarray:
        """Return what a trim would cost in each year, after the schedule's earlier ones."""
        feeders, years = np.indices(schedule.shape)
        return self.costs[feeders, earlier_trims(schedule) + 1, years]

    def ages_under(self, schedule: np.ndarray) -> np.ndarray:
        return ages_after(latest_trims(schedule), self.ages)

    def obeys(self, schedule: np.ndarray) -> np.ndarray:
        """Mark the feeders whose trims honour the must-trim list and both cycles."""
        never = self.must & ~schedule.any(axis=1)
        missed = self.must_in & ~schedule
        late = self.too_old(self.ages_under(schedule)) & self.on_cycle
        early = schedule & self.too_soon(ages_after(earlier_trims(schedule), self.ages))
        return ~never & ~(missed | late | early).any(axis=1)


@dataclass(frozen=True)
class Packages:
    members: np.ndarray  # (packages, remedies, years)
    values: np.ndarray  # (packages, feeders), with no trims; -inf where it is not allowed
    kept: np.ndarray  # (packages, feeders, years + 1): the share of a trim's gain that is left
    buries: np.ndarray  # (packages, years): marks where its miles need no trims
    usage: np.ndarray  # (feeders, 2, remedies, years), if all the miles that can be are treated
    buriable: np.ndarray  # (feeders, years): the share of a trim's miles that burying takes
    # A job that takes part of a feeder still pays the whole of its fixed cost.
    job_costs: np.ndarray | None = None  # (1 + remedies,): the fixed part of a whole job's cost
    least_miles: float = 0.0  # of such a job

    @classmethod
    def only_empty(cls, n_feeders: int, n_years: int) -> "Packages":
        return cls(
            members=np.zeros((1, 0, n_years), bool),
            values=np.zeros((1, n_feeders)),
            kept=np.ones((1, n_feeders, n_years + 1)),
            buries=np.zeros((1, n_years), bool),
            usage=np.zeros((n_feeders, 2, 0, n_years)),
            buriable=np.zeros((n_feeders, n_years)),
        )

    @property
    def count(self) -> int:
        return len(self.members)


@dataclass(frozen=True)
class Limits:
    """Weighted sums of usage that must not pass their bounds. A floor has both negated."""

    classes: np.ndarray  # (feeders,): those of one class are under the same limits
    weights: sparse.csr_array  # (limits, each class's usage, flattened)
    bounds: np.ndarray  # (limits,)

    @property
    def count(self) -> int:
        return len(self.bounds)

    def use(self, usage: np.ndarray) -> np.ndarray:
        """Return how much of each limit some usage takes."""
        return self.use_by_group(usage, self.classes).sum(axis=1)

    def use_by_group(self, usage: np.ndarray, groups: np.ndarray) -> np.ndarray:
        """Return that in shape (limits, groups of feeders). No group may span two classes."""
        n_feeders, size = len(groups), usage[0].size
        membership = sparse.csr_array((np.ones(n_feeders), (groups, np.arange(n_feeders))))
        totals = membership @ usage.reshape(n_feeders, size)
        classes = np.zeros(len(totals), int)
        classes[groups] = self.classes
        cells = (classes[:, None] * size + np.arange(size)).ravel()
        places = cells, np.arange(len(totals)).repeat(size)
        shape = self.weights.shape[1], len(totals)
        return (self.weights @ sparse.csr_array((totals.ravel(), places), shape)).toarray()


@dataclass(frozen=True)
class Choice:
    """A value for each of the problem's variables."""

    trims: np.ndarray  # (feeders, years)
    shares: sparse.csr_array  # (feeders, packages): each row adds up to 1

    @classmethod
    def of(cls, trims: np.ndarray, packages: np.ndarray | int, n_packages: int) -> "Choice":
        """Give each feeder one whole package."""
        n_feeders = len(trims)
        places = np.arange(n_feeders), np.broadcast_to(packages, n_feeders)
        return cls(trims, sparse.csr_array((np.ones(n_feeders), places), (n_feeders, n_packages)))

    @property
    def packages(self) -> np.ndarray:
        """Each feeder's package, in a choice that shares no feeder among several."""
        return self.shares.indices


@dataclass(frozen=True)
class PlanProblem:
    """Maximise `value(choice)`, subject to `allows(choice)`."""

    trims: TrimProblem
    packages: Packages
    side_limits: Limits  # all but the yearly budgets

    @classmethod
    def of(
        cls, trims: TrimProblem, packages: Packages | None = None, limits: Limits | None = None
    ) -> "PlanProblem":
        n_feeders, n_years = trims.ages.shape
        packages = packages or Packages.only_empty(n_feeders, n_years)
        if limits is None:
            no_weights = sparse.csr_array((0, 2 * (1 + packages.members.shape[1]) * n_years))
            limits = Limits(np.zeros(n_feeders, int), no_weights, np.empty(0))
        return cls(trims, packages, limits)

    @property
    def n_feeders(self) -> int:
        return len(self.trims.names)

    @property
    def n_years(self) -> int:
        return len(self.trims.years)

    @property
    def usage_shape(self) -> tuple[int, int, int]:
        """The shape of one feeder's usage."""
        return 2, 1 + self.packages.members.shape[1], self.n_years

    @cached_property
    def limits(self) -> Limits:
        """Each year's budget, and then the side limits."""
        side = self.side_limits
        resources, _, years = np.indices(self.usage_shape).reshape(3, -1)
        spending = (resources == COST) & (years == np.arange(self.n_years)[:, None])
        budgets = sparse.csr_array(np.tile(spending, side.classes.max() + 1), dtype=float)
        weights = sparse.vstack([budgets, side.weights], format="csr")
        return Limits(side.classes, weights, np.append(self.trims.budgets, side.bounds))

    def without_side_limits(self) -> "PlanProblem":
        return PlanProblem.of(self.trims, self.packages)

    def trims_only(self, schedule: np.ndarray) -> Choice:
        return Choice.of(schedule, 0, self.packages.count)

    def trims_given(self, packages: np.ndarray, feeders: np.ndarray) -> TrimProblem:
        """Pose the trims of some feeders, each with a package. On buried miles they are void."""
        trims = self.trims.take(feeders)
        kept = self.packages.kept[packages, feeders]
        overhead = 1 - self.packages.buries[packages] * self.packages.buriable[feeders]
        return replace(
            trims,
            costs=trims.costs * overhead[:, None],
            miles=trims.miles * overhead,
            gains=trims.gains * kept[:, None, :-1] * (overhead > 0)[..., None],
            terminal_values=trims.terminal_values * kept[:, -1:] * (overhead > 0),
        )

    def treated(self, choice: Choice) -> np.ndarray:
        """Return, in shape (feeders, remedies, years), the share treated of what could be."""
        members = self.packages.members
        treated = choice.shares @ members.reshape(len(members), -1).astype(float)
        return treated.reshape(len(treated), *members.shape[1:])

    @cached_property
    def whole_usage(self) -> np.ndarray:
        """The usage of each job if it takes all the miles that it can, and follows no trim."""
        trims = np.stack([self.trims.costs[:, 0], self.trims.miles], axis=1)
        return np.concatenate([trims[:, :, None], self.packages.usage], axis=2)

    @property
    def job_costs(self) -> np.ndarray:
        given = self.packages.job_costs
        return np.zeros(self.usage_shape[1]) if given is None else given

    def job_shares(self, choice: Choice) -> np.ndarray:
        """Return, in shape (feeders, 1 + remedies, years), the share done of each whole job."""
        overhead = 1 - (choice.shares @ self.packages.buries.astype(float)) * self.packages.buriable
        trims = choice.trims * np.where(overhead > _SLIVER, overhead, 0)
        return np.concatenate([trims[:, None], self.treated(choice)], axis=1)

    def _rest_of_job_costs(self, shares: np.ndarray) -> np.ndarray:
        """Return the fixed costs that some `job_shares` pay beyond those shares of them."""
        return self.job_costs[:, None] * (shares > 0) * (1 - shares)

    def usage(self, choice: Choice) -> np.ndarray:
        shares, usage = self.job_shares(choice), self.whole_usage.copy()
        usage[:, COST, 0] = self.trims.costs_under(choice.trims)
        usage *= shares[:, None]
        if self.job_costs.any():
            usage[:, COST] += self._rest_of_job_costs(shares)
        return usage

    def use(self, choice: Choice) -> np.ndarray:
        return self.limits.use(self.usage(choice))

    def violated(self, choice: Choice) -> np.ndarray:
        """Mark the limits that a choice passes."""
        bounds = self.limits.bounds
        tolerance = np.maximum(CEILING_TOLERANCE * bounds, -_FLOOR_TOLERANCE * bounds)
        return self.use(choice) > bounds + tolerance

    def allows(self, choice: Choice) -> bool:
        return bool(self.trims.obeys(choice.trims).all() and not self.violated(choice).any())

    def values(self, choice: Choice) -> np.ndarray:
        """Return each feeder's gain."""
        shares = choice.shares.tocoo()
        feeders, packages = shares.row, shares.col
        whole = self.trims_given(packages, feeders).values(choice.trims[feeders])
        whole = whole + self.packages.values[packages, feeders]
        values = np.bincount(feeders, shares.data * whole, self.n_feeders)
        if self.job_costs.any():
            rest = self._rest_of_job_costs(self.job_shares(choice))
            values -= rest.sum(axis=1) @ self.trims.yearly_charges
        return values

    def value(self, choice: Choice) -> float:
        return float(self.values(choice).sum())
