"""The four public panels, and forecasts of their later periods by the model and its peers."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
import pandas as pd
from sklearn.ensemble import HistGradientBoostingRegressor

from feeder_rbf import RBFRegressor
from feeder_rbf.model import scores
from feeder_rbf.model.average import five_year_average
from feeder_rbf.model.fitting import fit
from feeder_rbf.model.intervals import fit_dispersion
from feeder_rbf.model.model_file import TrainedModel
from feeder_rbf.panel.intake import Stated, learning_panel
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.values import Labels
from scripts.benchmarks._common import public_data


@dataclass(frozen=True)
class Public:
    file: str
    roles: Stated
    test_from: int | str


PANELS = {
    "Ignitions, by year": Public(
        "pge/circuit_years.csv", Stated("ignitions", "overhead_miles", "circuit", "year"), 2021
    ),
    "Fast-trip outages, by month": Public(
        "pge/circuit_months.csv", Stated("outages", "overhead_miles", "circuit", "month"), "2023-01"
    ),
    "Tree outages, by year": Public(
        "massachusetts/feeder_years.csv", Stated("failures", "miles", "feeder", "year"), 2017
    ),
    "Storm outages, by day": Public(
        "bc/region_days.csv", Stated("outages", "days", "region", "date"), "2023-09-08"
    ),
}
IGNITIONS, _, TREES, STORMS = PANELS.values()


@cache
def table_of(file: str) -> pd.DataFrame:
    table = pd.read_csv(public_data() / file)
    if file == IGNITIONS.file:
        table = table.dropna()
        table["substation"] = table["circuit"].str.replace(r"\s*\d+$", "", regex=True)
    return table


@dataclass(frozen=True)
class Split:
    past: Panel
    tested: Panel

    def d2(self, expected: np.ndarray) -> float:
        flat = scores.flat_rate(self.past.counts, self.past.exposure) * self.tested.exposure
        return scores.d2(self.tested.counts, expected, flat)


def split(public: Public, start: int | str, stop: int | str | None = None) -> Split:
    """Test from `start`. The columns' roles are settled on the earlier rows alone."""
    table = table_of(public.file)
    times = table[public.roles.time]
    table = table if stop is None else table[times < stop]
    later = (table[public.roles.time] >= start).to_numpy()
    counts = table[public.roles.target].to_numpy(float)
    panel = learning_panel(
        table.assign(**{public.roles.target: np.where(later, np.nan, counts)}), public.roles
    )
    return Split(panel.take(panel.recorded), replace(panel, counts=counts).take(later))


def trained(past: Panel, seed: int) -> TrainedModel:
    """Return the model that `train` gives by default, without spending time on its backtest."""
    return TrainedModel(**vars(fit(past, RBFRegressor(random_state=seed))))


def forecasts(model: TrainedModel, tested: Panel) -> tuple[np.ndarray, ...]:
    """Return the expected counts and the ends of their 90% intervals."""
    expectation = model.expect(tested, model.feature_rates(tested), history=True)
    return expectation.counts, *model.interval(expectation)


def _numbers(past: Panel, rows: Panel) -> np.ndarray:
    """Return the features of numbers with gaps filled, log exposure and the season."""
    columns = [
        np.nan_to_num(rows.numbers(name), nan=np.nanmedian(past.numbers(name)))
        for name in past.roles.numbers
    ]
    if np.ptp(past.exposure):
        columns.append(np.log(rows.exposure))
    if past.calendar.per_year > 1:
        columns += [wave(2 * np.pi * k * rows.times) for k in (1, 2) for wave in (np.sin, np.cos)]
    return np.column_stack(columns)


def _texts(rows: Panel) -> list[np.ndarray]:
    columns = [*rows.features.values(), *rows.groups.values()]
    return [column.codes for column in columns if isinstance(column, Labels)]


def boosting(past: Panel, tested: Panel, *, history: bool = True) -> np.ndarray:
    """Poisson boosting, times a gamma-Poisson factor for each unit."""
    known, asked = (
        np.column_stack(
            [_numbers(past, rows), *(rows.features[name].codes for name in past.roles.labels)]
        )
        for rows in (past, tested)
    )
    model = HistGradientBoostingRegressor(
        loss="poisson",
        max_depth=3,
        max_iter=200,
        learning_rate=0.05,
        min_samples_leaf=50,
        early_stopping=False,
    ).fit(known, past.rates, sample_weight=past.exposure)
    counts, due = (
        np.bincount(past.feeders.codes, column, len(past.feeders.names))
        for column in (past.counts, model.predict(known) * past.exposure)
    )
    strength = 1 / fit_dispersion(counts[due > 0], due[due > 0])
    factors = (strength + counts) / (strength + due) if history else np.ones(len(due))
    return model.predict(asked) * tested.exposure * factors[tested.feeders.codes]


def gpboost_mixed(past: Panel, tested: Panel, *, farthest: float = np.inf) -> np.ndarray:
    """GPBoost's linear Poisson model, with effects for unit, period and each text column.

    Inputs are held within `farthest` standard deviations of their means.
    """
    import gpboost

    known, both = _numbers(past, past), (past, tested)
    scaled = [(_numbers(past, rows) - known.mean(0)) / known.std(0) for rows in both]
    inputs = [np.insert(own.clip(-farthest, farthest), 0, 1, axis=1) for own in scaled]
    groups = [np.column_stack([rows.feeders.codes, rows.periods, *_texts(rows)]) for rows in both]
    offsets = [np.log(rows.exposure) for rows in both]
    model = gpboost.GPModel(group_data=groups[0], likelihood="poisson", num_parallel_threads=1)
    model.fit(past.counts, inputs[0], offset=offsets[0])
    return model.predict(
        X_pred=inputs[1],
        group_data_pred=groups[1],
        offset=offsets[0],
        offset_pred=offsets[1],
        predict_response=True,
    )["mu"]


PEERS: dict[str, Callable[[Panel, Panel], np.ndarray]] = {
    "Five-year average": five_year_average,
    "Boosting with history": boosting,
    "GPBoost": gpboost_mixed,
    # A straight line in the log rate makes too much of one record snowfall.
    "GPBoost, inputs clipped": partial(gpboost_mixed, farthest=4),
}
