"""Fitting the network together with the feeders', groups', periods' and areas' effects.

Fitted across feeders alone, a network takes who gets trimmed for what trimming does. So it
alternates with a mixed model, under one likelihood:

1. The mixed model, linear in the inputs, gives a first estimate of every effect.
2. The search runs on counts cleared of those effects. On a small table, quick fits join it.
3. The mixed model is fitted again around the network, and the network around it.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.linear_model import PoissonRegressor
from sklearn.utils import check_random_state

from feeder_rbf._arithmetic import whole_years
from feeder_rbf._results import Progress
from feeder_rbf.model.areas import Areas, area_periods, find_areas
from feeder_rbf.model.groups import Groups
from feeder_rbf.model.mixed import Mixed, fit_mixed
from feeder_rbf.panel.panel import Panel
from feeder_rbf.rbf import RBFRegressor
from feeder_rbf.rbf.inputs import standard_scaling
from feeder_rbf.rbf.regressor import averaged, refit

_MANY_PERIODS = 100
_MOST_BLOCKS = 60
_N_KNOTS = 7
_MOST_DRIFT_STEPS = 12
# Prior precisions, on standardised inputs.
_SLOPE, _KNOT, _BIAS = 4.0, 100.0, 0.01
_MOST_ROWS_PROJECTED = 100_000
# Each quick fit's fewest kernels, for a cautious prior and a bold one; and its networks.
_QUICK_SIZES = 12, 16
_N_QUICK = 5
_QUICK_STEPS = 12  # of each polish: in backtests, thirty gained nothing
# With more distinct rows the seed hardly matters, and a fit is dear.
_MOST_ROWS_STEADIED = 16_384


@dataclass(frozen=True)
class Fitted:
    """A network, and what was fitted beside it."""

    regressor: RBFRegressor
    held: np.ndarray  # marks the rows that the search held out
    held_rates: np.ndarray  # the chosen network's, before it saw them
    mixed: Mixed | None = None  # as `fit_around` gives it


def holds_out_time(panel: Panel) -> bool:
    """Tell a table whose evidence is in its periods, such as days, from one with many feeders."""
    n_periods = len(np.unique(panel.periods[panel.dated]))
    n_feeders = len(panel) / max(n_periods, 1) if panel.units is None else len(set(panel.units))
    return n_periods > max(min(n_feeders, _MANY_PERIODS), 4)


def held_together(panel: Panel) -> np.ndarray:
    """Number the sets of rows that are held out whole: feeders, or else blocks of time."""
    if holds_out_time(panel):
        periods, places = np.unique(panel.periods, return_inverse=True)
        return places * min(len(periods), _MOST_BLOCKS) // len(periods)
    return np.arange(len(panel)) if panel.units is None else panel.units


def fit_alone(
    regressor: RBFRegressor,
    panel: Panel,
    inputs: np.ndarray,
    sets: np.ndarray | None,
    progress: Progress | None,
) -> Fitted:
    """Fit the network across all rows, with nothing beside it."""
    _search(regressor, inputs, panel.rates, panel.exposure, sets, progress)
    held, predicted = regressor.validation_mask_, regressor.validation_predictions_
    return Fitted(regressor, held, predicted)


def _search(regressor: RBFRegressor, *arguments: object) -> None:
    with warnings.catch_warnings():
        # A note says this in the user's terms.
        warnings.filterwarnings("ignore", ".*none is held out")
        regressor.fit(*arguments)  # type: ignore[arg-type]


def _quick_fits(searched: RBFRegressor, *rows: np.ndarray) -> list[RBFRegressor]:
    """Fit many networks of about the chosen size, with one mutation each, to average with it.

    A few noisy held-out rows settle a search's size, inputs and prior, so it hangs on its seed.
    """
    mutations_left = searched.max_iter - searched.n_iter_
    if len(rows[0]) > _MOST_ROWS_STEADIED or mutations_left < _N_QUICK * len(_QUICK_SIZES):
        return []
    seeds, fits = check_random_state(searched.random_state), []
    recipe = replace(
        searched._recipe,
        n_searches=(_N_QUICK, _N_QUICK),
        first_sizes=(0,),
        polish_steps=_QUICK_STEPS,
    )
    growth = max(searched.n_kernels_ - min(_QUICK_SIZES), 0)
    for size in _QUICK_SIZES:
        quick = clone(searched).set_params(
            min_kernels=size + growth, max_iter=_N_QUICK, random_state=seeds.randint(2**31)
        )
        quick._recipe = recipe
        _search(quick, *rows)
        fits.append(quick)
    return fits


def factors_of(panel: Panel, areas: Sequence[Areas], *, yearly: bool = False) -> list[np.ndarray]:
    """Number each row's feeder, then its groups, its period, and its areas' periods or years."""
    feeders = panel.feeders.codes
    # With one row each, a feeder's effect cannot be told from the row's.
    if np.bincount(feeders + 1)[1:].max(initial=0) < 2:
        feeders = np.full(len(panel), -1)
    periods = np.where(panel.dated, np.unique(panel.periods, return_inverse=True)[1], -1)
    times = whole_years(panel.times) if yearly else panel.times
    cells = [area_periods(division.codes(panel, Groups()), times) for division in areas]
    return [feeders, *(labels.codes for labels in panel.groups.values()), periods, *cells]


def factors_with_drift(panel: Panel) -> list[np.ndarray]:
    """Return the factors beside which the effect of work is measured.

    Work goes to a feeder that has grown worse. With no drift, what it then does looks too weak.
    It acts over years, so areas have a shock a year. One a month would take ten times as long.
    """
    return [*factors_of(panel, find_areas(panel), yearly=True), _drift(panel)]


def _drift(panel: Panel) -> np.ndarray:
    """Number, in shape (rows, steps), the steps of a random walk that each feeder has taken."""
    years = whole_years(panel.times)
    later = np.unique(years[panel.dated])[1:]
    steps = later[:: len(later) // _MOST_DRIFT_STEPS + 1]
    # The rows may be a sample, whose codes would leave most levels empty.
    feeders = np.unique(panel.feeders.codes, return_inverse=True)[1][:, None]
    taken = (years[:, None] >= steps) & (panel.feeders.codes[:, None] >= 0)
    return np.where(taken, feeders * len(steps) + np.arange(len(steps)), -1)


def fit_around(
    counts: np.ndarray, expected: np.ndarray, factors: list[np.ndarray], start: Mixed | None = None
) -> Mixed:
    """Fit the effects, and a bias, around any model's expected counts."""
    return fit_mixed(counts, expected, np.ones((len(counts), 1)), np.full(1, _BIAS), factors, start)


class Joint:
    """The fit of counts. `curved` lists the inputs, such as a trim's age, that get a spline."""

    def __init__(self, panel: Panel, inputs: np.ndarray, curved: list[int]) -> None:
        self.panel, self.inputs = panel, inputs
        self.design, self.ridge = linear_design(inputs, curved)
        self.factors = factors_of(panel, find_areas(panel))
        self.flat = panel.exposure * (panel.counts.sum() / panel.exposure.sum())
        self.initial = fit_mixed(panel.counts, self.flat, self.design, self.ridge, self.factors)

    def fit(self, regressor: RBFRegressor, progress: Progress | None, steady: bool) -> Fitted:
        counts, exposure, inputs = self.panel.counts, self.panel.exposure, self.inputs
        sets, offsets = held_together(self.panel), self._offsets()
        alike = _Alike(inputs, sets)
        rows = *alike.rows(counts, exposure * offsets), sets[alike.first]
        # The picks are polished on all rows further down. That is soon enough, unless time is held
        # out: a storm that the network had not met would pass for its period's shock.
        if not holds_out_time(self.panel):
            regressor._recipe = replace(regressor._recipe, refit_steps=0)
        _search(regressor, *rows, progress)
        quick = _quick_fits(regressor, *rows) if steady else []
        held = regressor.validation_mask_[alike.codes]
        places = np.cumsum(regressor.validation_mask_)[alike.codes[held]] - 1
        expected = alike.predict(averaged(regressor, quick)) * exposure
        usual_offset = np.average(offsets[~held], weights=expected[~held])
        held_rates = regressor.validation_predictions_[places] * usual_offset

        # Slopes beside the network let the effects move at once to where they will end.
        mixed = fit_mixed(counts, expected, self.design, self.ridge, self.factors, self.initial)
        effects = np.prod(mixed.by_row(self.factors), axis=0)
        mean = expected * effects * np.exp(self.design @ mixed.slopes)
        weights = 1 / (1 + mixed.variances[-1] * mean)
        cleared = alike.rows(counts * weights, exposure * effects * weights)
        regressor = averaged(refit(regressor, *cleared), [refit(fit, *cleared) for fit in quick])

        expected = alike.predict(regressor) * exposure
        mixed = fit_around(counts, expected, self.factors, mixed)
        feeders, groups, *_ = self._parts(mixed)
        # Storms count in full in the overall level. Without times, no feeder's effect is kept.
        due = exposure * groups * (feeders if self.panel.dated.any() else 1)
        regressor = refit(regressor, *alike.rows(counts, due), whole_front=True, steps=0)
        moved = np.log((alike.predict(regressor) * exposure).sum() / expected.sum())
        return Fitted(regressor, held, held_rates, replace(mixed, slopes=mixed.slopes - moved))

    def _parts(self, mixed: Mixed) -> list[np.ndarray]:
        """Return each row's multipliers: its feeder's, its groups', its period's and its area's."""
        effects, at = mixed.by_row(self.factors), 1 + len(self.panel.groups)
        parts = effects[:1], effects[1:at], effects[at : at + 1], effects[at + 1 :]
        return [np.prod([np.ones(len(self.panel)), *part], axis=0) for part in parts]

    def _offsets(self) -> np.ndarray:
        """Return the initial fit's effects, less those of what is held out.

        Those would hide from the search all that its straight lines missed. Of feeders'
        effects, the part that goes with the inputs stays in, for that is what confounds.
        """
        feeders, groups, shocks, local = self._parts(self.initial)
        if holds_out_time(self.panel):
            return feeders * groups
        offsets = groups * shocks * local
        weights = self.flat * offsets * np.exp(self.design @ self.initial.slopes)
        n = len(weights)
        rows = np.random.default_rng(0).permutation(n)[:_MOST_ROWS_PROJECTED]
        projection = PoissonRegressor(alpha=1e-4, solver="newton-cholesky")
        with warnings.catch_warnings():
            # Any answer near the best will do, since the fit that follows corrects it.
            warnings.simplefilter("ignore")
            projection.fit(self.design[rows, :-1], feeders[rows], sample_weight=weights[rows])
        return offsets * projection.predict(self.design[:, :-1])


def linear_design(inputs: np.ndarray, curved: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """Return the scaled inputs, linear splines in some, and a bias; and the ridge on each."""
    scaled = standard_scaling(inputs, np.ones(len(inputs)), compress=True).apply(inputs)
    shares = np.linspace(0, 1, _N_KNOTS + 2)[1:-1]
    splines = [
        np.maximum(scaled[at] - knot, 0)
        for at in curved
        for knot in np.unique(np.quantile(scaled[at], shares, method="lower"))
    ]
    design = np.column_stack([*scaled, *splines, np.ones(len(inputs))])
    return design, np.repeat([_SLOPE, _KNOT, _BIAS], [len(scaled), len(splines), 1])


class _Alike:
    """Rows with the same inputs, held out together. Their sum has the same Poisson likelihood."""

    def __init__(self, inputs: np.ndarray, sets: np.ndarray) -> None:
        hashes = pd.util.hash_pandas_object(pd.DataFrame(inputs, index=sets, copy=False))
        self.codes = pd.factorize(hashes)[0]
        self.first = np.unique(self.codes, return_index=True)[1]
        self.inputs = inputs if len(self.first) == len(inputs) else inputs[self.first]

    def rows(self, counts: np.ndarray, exposure: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return the inputs, rates and weights that the network is fitted to."""
        weights = np.bincount(self.codes, exposure)
        return self.inputs, np.bincount(self.codes, counts) / weights, weights

    def predict(self, regressor: RBFRegressor) -> np.ndarray:
        return regressor.predict(self.inputs)[self.codes]
