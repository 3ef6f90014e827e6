"""Checking a request and laying out its fits, before any time is spent on them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError
from feeder_rbf.comparison.models import Model, built_in_models, choose_models
from feeder_rbf.comparison.splits import Protocol, make_protocols
from feeder_rbf.forecasting.columns import Columns
from feeder_rbf.forecasting.features import Encoder, NumberFeature, fit_encoder
from feeder_rbf.forecasting.observations import Observations, observe
from feeder_rbf.forecasting.training import training_notes
from feeder_rbf.tables import find_column
from feeder_rbf.tables.names import matching, source_of

# The paper's four inputs, as `prepare` and the sample name them. More of each means more failures.
_KNOWN_TO_RAISE = ("lightning_days", "tree_density", "years_since_trim", "wind_index")
_LIMITS = {"trials": (1, 100), "folds": (2, 20), "seed": (0, 2**32 - 1)}


@dataclass(frozen=True)
class Settings:
    models: list[str] | None
    directions: dict[str, int]
    trials: int
    folds: int
    test_from: float | None
    seed: int

    def __post_init__(self) -> None:
        for name, (least, most) in _LIMITS.items():
            if not (
                isinstance(value := getattr(self, name), Integral) and least <= int(value) <= most
            ):
                raise InputError(
                    f"--{name} is {value}. Give a whole number from {least} to {most}."
                )


@dataclass(frozen=True)
class Experiment:
    observed: Observations
    columns: Columns
    settings: Settings
    models: list[Model]
    protocols: list[Protocol]
    overview: Encoder  # of all rows, to describe the table; each fit learns its own
    notes: list[str]


def set_up(
    table: pd.DataFrame,
    columns: Columns,
    settings: Settings,
    estimators: Mapping[str, Any] | None = None,
) -> Experiment:
    observed = observe(table, columns)
    protocols, split_notes = make_protocols(
        observed,
        trials=settings.trials,
        folds=settings.folds,
        test_from=settings.test_from,
        seed=settings.seed,
    )
    if not np.ptp(observed.rates):
        raise InputError(
            f"{source_of(table)}: the rate of {columns.target!r} is {observed.rates[0]:g} in every"
            " row, so there is nothing for models to tell apart. Check --target."
        )
    overview = fit_encoder(observed.table, columns.features)
    directions = _directions(table, overview, settings.directions)
    built_in = built_in_models(columns, directions, negative_targets=observed.counts.min() < 0)
    models = choose_models(built_in, settings.models, estimators or {}, columns)
    notes = [
        *table.attrs.get("notes", ()),
        *training_notes(observed, columns, overview),
        *split_notes,
    ]
    return Experiment(
        # Every task carries the table to its worker, so only the features stay.
        replace(observed, table=observed.table[list(columns.features)]),
        columns,
        replace(settings, models=[model.name for model in models], directions=directions),
        models,
        protocols,
        overview,
        notes,
    )


def _directions(table: pd.DataFrame, overview: Encoder, given: dict[str, int]) -> dict[str, int]:
    """Return the directions that the paper's inputs are known to have, and those given."""
    numbers = [str(one.name) for one in overview.features if isinstance(one, NumberFeature)]
    directions = {found: 1 for name in _KNOWN_TO_RAISE for found in matching(name, numbers)}
    for name, sign in given.items():
        if (found := str(find_column(table, name))) not in numbers:
            raise InputError(f"{name!r} is not a feature of numbers, so it can have no direction.")
        if sign not in (-1, 0, 1):
            raise InputError(f"The direction of {name!r} must be 1, -1 or 0, not {sign!r}.")
        directions[found] = int(sign)
    return directions
