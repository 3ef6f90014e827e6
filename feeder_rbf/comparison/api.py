"""The `compare` function."""

from collections.abc import Mapping, Sequence
from typing import Any

from feeder_rbf.comparison.experiment import Settings, set_up
from feeder_rbf.comparison.results import Comparison
from feeder_rbf.comparison.run import Progress, run
from feeder_rbf.panel.intake import Stated, learning_panel
from feeder_rbf.tables import Source


def compare(
    table: Source,
    target: str,
    *,
    exposure: str | None = None,
    id: str | None = None,
    time: str | None = None,
    features: Sequence[str] | None = None,
    target_is_rate: bool = False,
    models: Sequence[str] | None = None,
    estimators: Mapping[str, Any] | None = None,
    directions: Mapping[str, int] | None = None,
    trials: int = 3,
    folds: int = 4,
    test_from: float | str | None = None,
    seed: int = 0,
    n_jobs: int | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Fit models to the same splits of a table, and say which to trust.

    Parameters
    ----------
    table, target, exposure, id, time, features, target_is_rate
        The table and its columns' roles, as in `feeder-rbf compare`.
    models : list of str or None
        Built-in models to run; by default all. The flat rate always runs.
    estimators : dict or None
        Further scikit-learn regressors, by name. Each is cloned and fitted to rates, with a
        DataFrame of encoded features, and with `sample_weight` and `groups` if it takes them.
    directions : dict or None
        From a feature to 1 or -1: whether more of it raises the rate. It seeds the fuzzy rules.
    trials, folds : int
        Each trial deals new folds and gives the models a new seed.
    test_from : number or None
        The first of the later years. By default, the last 30% of periods are tested.
    seed : int
    n_jobs : int or None
        Fits to run at once, through joblib. The result does not depend on it.
    progress : callable or None
        Called as `progress(done, total)` after each fit.
    """
    panel = learning_panel(
        table, Stated(target, exposure, id, time, _as_list(features), target_is_rate)
    )
    settings = Settings(_as_list(models), dict(directions or {}), trials, folds, test_from, seed)
    return run(set_up(panel, settings, estimators), n_jobs, progress)


def _as_list(names: Sequence[str] | None) -> list[str] | None:
    return None if names is None else [names] if isinstance(names, str) else list(names)
