"""Checking a request and laying out its fits, before any time is spent on them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np

from feeder_rbf._errors import InputError, did_you_mean, setting
from feeder_rbf._results import as_notes
from feeder_rbf.comparison.models import Model, built_in_models, choose_models
from feeder_rbf.comparison.splits import Protocol, make_protocols
from feeder_rbf.forecasting.features import Encoder, fit_encoder
from feeder_rbf.panel.intake import left_out
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.roles import Roles
from feeder_rbf.tables.names import matching

# The paper's four inputs, as `prepare` and the sample name them. More of each means more failures.
_KNOWN_TO_RAISE = ("lightning_days", "tree_density", "years_since_trim", "wind_index")
_LIMITS = {"trials": (1, 100), "folds": (2, 20), "seed": (0, 2**32 - 1)}


@dataclass(frozen=True)
class Settings:
    models: list[str] | None
    directions: dict[str, int]
    trials: int
    folds: int
    test_from: float | str | None
    seed: int

    def __post_init__(self) -> None:
        for name, (least, most) in _LIMITS.items():
            if not (
                isinstance(value := getattr(self, name), Integral) and least <= int(value) <= most
            ):
                raise InputError(
                    f"{setting(name)} is {value}. Give a whole number from {least} to {most}."
                )


@dataclass(frozen=True)
class Experiment:
    observed: Panel
    left_out: dict[str, int]
    columns: Roles
    settings: Settings
    models: list[Model]
    protocols: list[Protocol]
    overview: Encoder  # of all rows, to describe the table; each fit learns its own
    notes: list[str]


def set_up(
    panel: Panel, settings: Settings, estimators: Mapping[str, Any] | None = None
) -> Experiment:
    observed, columns = panel.take(panel.recorded), panel.roles
    protocols, split_notes = make_protocols(
        observed,
        trials=settings.trials,
        folds=settings.folds,
        test_from=settings.test_from,
        seed=settings.seed,
    )
    if not np.ptp(observed.rates):
        raise InputError(
            f"{panel.source}: the rate of {columns.target!r} is {observed.rates[0]:g} in every"
            f" row, so there is nothing for models to tell apart. Check {setting('target')}."
        )
    overview = fit_encoder(observed)
    directions = _directions(columns, settings.directions)
    built_in = built_in_models(columns, directions, negative_targets=observed.counts.min() < 0)
    models = choose_models(built_in, settings.models, estimators or {}, columns)
    notes = [
        note.shown for note in as_notes([*panel.notes, *overview.notes(observed), *split_notes])
    ]
    return Experiment(
        observed,
        left_out(panel),
        columns,
        replace(settings, models=[model.name for model in models], directions=directions),
        models,
        protocols,
        overview,
        notes,
    )


def _directions(roles: Roles, given: dict[str, int]) -> dict[str, int]:
    """Return the directions that the paper's inputs are known to have, and those given."""
    numbers = roles.numbers
    directions = {found: 1 for name in _KNOWN_TO_RAISE for found in matching(name, numbers)}
    for name, sign in given.items():
        if (found := next(iter(matching(name, numbers)), None)) is None:
            raise InputError(
                f"{name!r} is not a feature of numbers, so it can have no direction."
                f"{did_you_mean(name, numbers)}"
            )
        if sign not in (-1, 0, 1):
            raise InputError(f"The direction of {name!r} must be 1, -1 or 0, not {sign!r}.")
        directions[found] = int(sign)
    return directions
