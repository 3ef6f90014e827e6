"""The `compare` function. It checks the whole request before any time goes on fitting."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any, Unpack

import numpy as np

from feeder_rbf._errors import InputError, setting
from feeder_rbf._results import Progress
from feeder_rbf.comparison.models import choose_models
from feeder_rbf.comparison.provenance import describe_data
from feeder_rbf.comparison.results import Comparison
from feeder_rbf.comparison.run import fit_all, gather
from feeder_rbf.comparison.splits import make_tests
from feeder_rbf.panel.intake import Stated, learning_panel
from feeder_rbf.panel.roles import Names, Roles, listed, refuse_both
from feeder_rbf.tables import ReadingOptions, Source
from feeder_rbf.tables.names import matching

# The paper's four inputs, as `prepare` and the sample name them. More of each means more failures.
_KNOWN_TO_RAISE = ("lightning_days", "tree_density", "years_since_trim", "wind_index")
_LIMITS = {"trials": (1, 100), "folds": (2, 20), "origins": (1, 100), "seed": (0, 2**32 - 1)}


def compare(
    table: Source,
    target: str,
    *,
    exposure: str | None = None,
    id: str | None = None,
    time: str | None = None,
    features: Names = None,
    target_is_rate: bool = False,
    group: Names = None,
    outcomes: Names = None,
    ageing: Names = None,
    weather: Names = None,
    raises: Names = None,
    lowers: Names = None,
    directions: Mapping[str, int] | None = None,
    models: Names = None,
    estimators: Mapping[str, Any] | None = None,
    trials: int = 3,
    folds: int = 4,
    origins: int = 3,
    test_from: object = None,
    seed: int = 0,
    jobs: int | None = None,
    n_jobs: int | None = None,
    progress: Progress | None = None,
    sheet: str | None = None,
    **reading: Unpack[ReadingOptions],
) -> Comparison:
    """Test the model that `train` fits beside its rivals, and say whether it is fit to use.

    Parameters
    ----------
    table, target, ..., lowers, sheet, **reading : As for `train`.
    directions : `raises` and `lowers` as a dict, from a feature to 1 or -1.
    models : The built-in models to run; by default all. The flat rate and the five-year average
        always run.
    estimators : Further scikit-learn regressors, by name. Each is cloned and fitted to rates, with
        a DataFrame of encoded features, and with `sample_weight` and `groups` if it takes them.
    trials, folds : Each trial deals new folds and gives the models a new seed.
    origins : How often the models are fitted as the later periods go by. 1 omits that test.
    test_from : The first of the later periods. By default, the last 30% are tested.
    jobs, n_jobs : Two names for the fits to run at once. The result does not depend on it.
    progress : Called as `progress(done, total)` after each fit.
    """
    counts = {"trials": trials, "folds": folds, "origins": origins, "seed": seed}
    for name, (least, most) in _LIMITS.items():
        if not (isinstance(value := counts[name], Integral) and least <= int(value) <= most):
            raise InputError(
                f"{setting(name)} is {value}. Give a whole number from {least} to {most}."
            )
    if (jobs := n_jobs if jobs is None else jobs) == 0:
        raise InputError(f"{setting('jobs')} is 0. Give a number of cores, or -1 for all of them.")
    columns = (target, exposure, id, time, features, target_is_rate)
    stated = Stated(*columns, group, outcomes, ageing, weather, raises, lowers)
    whole = learning_panel(table, stated, sheet, reading)
    roles, signs = _with_directions(whole.roles, directions or {})
    panel = replace(whole.take(whole.recorded), roles=roles)
    tests, notes = make_tests(panel, test_from=test_from, **counts)
    if not np.ptp(panel.rates):
        raise InputError(
            f"{panel.source}: the rate of {roles.target!r} is {panel.rates[0]:g} in every"
            f" row, so there is nothing for models to tell apart. Check {setting('target')}."
        )
    chosen = choose_models(panel, tests, listed(models), estimators or {}, signs)
    options = {
        **{role: getattr(roles, role) for role in ("target", "exposure", "id", "time", "features")},
        **{role: list(getattr(roles, role)) for role in ("groups", "outcomes", "raises", "lowers")},
        "target_is_rate": target_is_rate,
        "models": [model.name for model in chosen],
        "directions": signs,
        "test_from": test_from if isinstance(test_from, int | float | None) else str(test_from),
        **counts,
    }
    data = describe_data(table, whole)
    fits = fit_all(panel, tests, chosen, jobs, progress)
    return gather(panel, tests, chosen, fits, data, options, notes)


def _with_directions(roles: Roles, given: Mapping[str, int]) -> tuple[Roles, dict[str, int]]:
    """Add `directions` to the roles. The signs returned add the paper's, which seed fuzzy rules."""
    signs = {}
    for name, sign in given.items():
        if sign not in (-1, 0, 1):
            raise InputError(f"The direction of {name!r} must be 1, -1 or 0, not {sign!r}.")
        signs[roles.find_numbers("directions", [name])[0]] = int(sign)
    raises, lowers = (
        tuple(dict.fromkeys([*stated, *(name for name in signs if signs[name] == sign)]))
        for stated, sign in ((roles.raises, 1), (roles.lowers, -1))
    )
    refuse_both("raises", raises, "lowers", lowers)
    known = {found: 1 for name in _KNOWN_TO_RAISE for found in matching(name, roles.numbers)}
    signs = known | signs | dict.fromkeys(raises, 1) | dict.fromkeys(lowers, -1)
    return replace(roles, raises=raises, lowers=lowers), signs
