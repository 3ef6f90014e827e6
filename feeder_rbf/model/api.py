"""`train`: read a table, fit a model, and test the same fit on the table's last periods."""

import os
from dataclasses import replace
from typing import Unpack

from feeder_rbf._errors import InputError
from feeder_rbf._files import refuse_overwriting
from feeder_rbf._results import Progress
from feeder_rbf.model.model_file import TrainedModel
from feeder_rbf.model.verdict import fit_and_test
from feeder_rbf.options.commands import TrainOptions, reading_in
from feeder_rbf.options.declaration import takes
from feeder_rbf.panel.intake import Stated, learning_panel
from feeder_rbf.rbf import RBFRegressor
from feeder_rbf.tables import Source


@takes(TrainOptions)
def train(
    table: Source, target: str, *, progress: Progress | None = None, **options: Unpack[TrainOptions]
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
    out = options["out"]
    if out is not None and os.path.isdir(out):
        raise InputError(f"Cannot write {out}: it is a folder. Give a file name.")
    refuse_overwriting([out], [table])
    stated = Stated.among(target, options)
    if options["method"] == "paper":
        # The published network takes shares of work as it does any other input.
        stated = replace(stated, treated=())
    panel = learning_panel(table, stated, options["sheet"], reading_in(options))
    regressor = RBFRegressor(
        method=options["method"],
        max_iter=options["max_iter"],
        n_jobs=options["jobs"],
        random_state=options["seed"],
    )
    model = fit_and_test(panel, regressor, progress)
    if out is not None:
        model.save(out)
    return model
