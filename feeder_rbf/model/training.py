"""`train`: read a table, fit a model, and test the same fit on the table's last periods."""

from dataclasses import replace
from typing import Any

from feeder_rbf._results import Progress
from feeder_rbf.model.model_file import TrainedModel
from feeder_rbf.model.verdict import fit_and_test
from feeder_rbf.panel.intake import Stated, learning_panel
from feeder_rbf.rbf import RBFRegressor
from feeder_rbf.settings.base import takes
from feeder_rbf.settings.modelling import TrainSettings
from feeder_rbf.tables import Source


@takes(TrainSettings)
def train(
    table: Source, target: str, *, progress: Progress | None = None, **options: Any
) -> TrainedModel:
    """Learn failure rates from a table with a row for each feeder and period.

    It returns the model, as `load_model` gives it. Its `notes` say what was found in the table, and
    its `track_record` how the same fit did on the table's last periods.

    Parameters
    ----------
    table : A file or a DataFrame.
    target : The column of failures: a count with `exposure`, and otherwise a rate.
    progress : Called as `progress(done, total)`.
    """
    settings = TrainSettings.of(options).sparing(table)
    stated = Stated.among(target, dict(settings))
    if settings.method == "paper":
        # The published network takes shares of work as it does any other input.
        stated = replace(stated, treated=())
    panel = learning_panel(table, stated, settings.sheet, settings.reading_keywords)
    regressor = RBFRegressor(
        method=settings.method,
        max_iter=settings.max_iter,
        n_jobs=settings.jobs,
        random_state=settings.seed,
    )
    model = fit_and_test(panel, regressor, progress)
    if settings.out is not None:
        model.save(settings.out)
    return model
