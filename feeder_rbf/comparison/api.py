"""The `compare` function. It checks the whole request before any time goes on fitting."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from feeder_rbf._errors import InputError, setting
from feeder_rbf._results import Progress
from feeder_rbf.comparison.models import choose_models
from feeder_rbf.comparison.provenance import describe_data
from feeder_rbf.comparison.results import Comparison
from feeder_rbf.comparison.run import fit_all, gather
from feeder_rbf.comparison.splits import make_tests
from feeder_rbf.options.commands import CompareOptions, reading_in
from feeder_rbf.options.declaration import declared, takes
from feeder_rbf.panel.intake import Stated, learning_panel
from feeder_rbf.panel.roles import Roles, listed, refuse_both
from feeder_rbf.tables import Source
from feeder_rbf.tables.names import matching

# The paper's four inputs, as `prepare` and the sample name them. More of each means more failures.
_KNOWN_TO_RAISE = ("lightning_days", "tree_density", "years_since_trim", "wind_index")


@takes(CompareOptions)
def compare(
    table: Source,
    target: str,
    *,
    directions: Mapping[str, int] | None = None,
    estimators: Mapping[str, Any] | None = None,
    n_jobs: int | None = None,
    progress: Progress | None = None,
    **options: Unpack[CompareOptions],
) -> Comparison:
    """Test the model that `train` fits beside its rivals, and say whether it is fit to use.

    Parameters
    ----------
    table, target : As for `train`.
    directions : `raises` and `lowers` as a dict, from a feature to 1 or -1.
    estimators : Further scikit-learn regressors, by name. Each is cloned and fitted to rates, with
        a DataFrame of encoded features, and with `sample_weight` and `groups` if it takes them.
    n_jobs : Another name for `jobs`. The result depends on neither.
    progress : Called as `progress(done, total)` after each fit.
    """
    counts = {name: options[name] for name in ("trials", "folds", "origins", "seed")}
    test_from, jobs = options["test_from"], options["jobs"]
    if jobs is None:
        jobs = declared(CompareOptions)["jobs"].checked(n_jobs)
    whole = learning_panel(
        table, Stated.among(target, options), options["sheet"], reading_in(options)
    )
    roles, signs = _with_directions(whole.roles, directions or {})
    panel = replace(whole.take(whole.recorded), roles=roles)
    tests, notes = make_tests(panel, test_from=test_from, **counts)
    if not np.ptp(panel.rates):
        raise InputError(
            f"{panel.source}: the rate of {roles.target!r} is {panel.rates[0]:g} in every"
            f" row, so there is nothing for models to tell apart. Check {setting('target')}."
        )
    chosen = choose_models(panel, tests, listed(options["models"]), estimators or {}, signs)
    used = {
        **{role: getattr(roles, role) for role in ("target", "exposure", "id", "time", "features")},
        **{role: list(getattr(roles, role)) for role in ("groups", "outcomes", "raises", "lowers")},
        "target_is_rate": options["target_is_rate"],
        "models": [model.name for model in chosen],
        "directions": signs,
        "test_from": test_from if isinstance(test_from, int | float | None) else str(test_from),
        **counts,
    }
    data = describe_data(table, whole)
    fits = fit_all(panel, tests, chosen, jobs, progress)
    return gather(panel, tests, chosen, fits, data, used, notes)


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
