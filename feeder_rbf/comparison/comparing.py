"""The `compare` function. It checks the whole request before any time goes on fitting."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from feeder_rbf._errors import InputError, setting
from feeder_rbf._results import Progress
from feeder_rbf.comparison.models import AS_PUBLISHED, choose_models
from feeder_rbf.comparison.results import Comparison
from feeder_rbf.comparison.run import describe_data, fit_all, gather
from feeder_rbf.comparison.splits import make_tests, paper_test
from feeder_rbf.panel.intake import Stated, learning_panel
from feeder_rbf.panel.roles import Roles
from feeder_rbf.settings.base import takes
from feeder_rbf.settings.modelling import CompareSettings
from feeder_rbf.tables import Source
from feeder_rbf.tables.names import matching

# The paper's four inputs, as `prepare` and the sample name them. More of each means more failures.
_KNOWN_TO_RAISE = ("lightning_days", "tree_density", "years_since_trim", "wind_index")


@takes(CompareSettings)
def compare(
    table: Source,
    target: str,
    *,
    estimators: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Comparison:
    """Test the model that `train` fits beside its rivals, and say whether it is fit to use.

    Parameters
    ----------
    table, target : As for `train`.
    estimators : Further scikit-learn regressors, by name. Each is cloned and fitted to rates, with
        a DataFrame of encoded features, and with `sample_weight` and `groups` if it takes them.
    progress : Called as `progress(done, total)` after each fit.
    """
    settings = CompareSettings.of(options)
    counts = {name: getattr(settings, name) for name in ("trials", "folds", "origins", "seed")}
    test_from = settings.test_from
    whole = learning_panel(table, Stated.among(target, dict(settings)), settings.sheet, settings)
    panel, roles = whole.take(whole.recorded), whole.roles
    signs = _directions(roles)
    tests, notes = make_tests(panel, test_from=test_from, **counts)
    if not np.ptp(panel.rates):
        raise InputError(
            f"{panel.source}: the rate of {roles.target!r} is {panel.rates[0]:g} in every"
            f" row, so there is nothing for models to tell apart. Check {setting('target')}."
        )
    chosen = choose_models(panel, tests, settings.models, estimators or {}, signs)
    if any(model.name in AS_PUBLISHED for model in chosen):
        tests.append(paper_test(panel, settings.trials, settings.seed))
    used = {
        **{role: getattr(roles, role) for role in ("target", "exposure", "id", "time", "features")},
        **{role: list(getattr(roles, role)) for role in ("groups", "outcomes", "raises", "lowers")},
        "target_is_rate": settings.target_is_rate,
        "models": [model.name for model in chosen],
        "directions": signs,
        "test_from": test_from if isinstance(test_from, int | float | None) else str(test_from),
        **counts,
    }
    data = describe_data(table, whole)
    fits = fit_all(panel, tests, chosen, settings.jobs, progress)
    return gather(panel, tests, chosen, fits, data, used, notes)


def _directions(roles: Roles) -> dict[str, int]:
    """Give the stated directions and the paper's, which seed the fuzzy rules."""
    known = {found: 1 for name in _KNOWN_TO_RAISE for found in matching(name, roles.numbers)}
    return known | dict.fromkeys(roles.raises, 1) | dict.fromkeys(roles.lowers, -1)
