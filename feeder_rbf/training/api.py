"""`train`: read a table, fit a model, and test the same fit on the table's last periods."""

import os
from typing import Unpack

from feeder_rbf._errors import InputError, setting
from feeder_rbf._results import Progress
from feeder_rbf.panel.intake import Stated, learning_panel
from feeder_rbf.panel.roles import Names
from feeder_rbf.rbf import RBFRegressor
from feeder_rbf.storage.model_file import TrainedModel
from feeder_rbf.tables import ReadingOptions, Source, refuse_overwriting
from feeder_rbf.training.backtest import fit_and_test


def train(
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
    place: Names = None,
    method: str = "refined",
    max_iter: int = 5000,
    seed: int = 0,
    jobs: int = 1,
    out: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
    sheet: str | None = None,
    **reading: Unpack[ReadingOptions],
) -> TrainedModel:
    """Learn failure rates from a table with a row for each feeder and period.

    Parameters
    ----------
    table : A file or a DataFrame.
    target : The column of failures: a count with `exposure`, and otherwise a rate.
    exposure, id, time : The columns of overhead miles, of feeders' names and of periods.
    features : The columns to learn from. By default all the others, except outcomes.
    target_is_rate : The target is already divided by the exposure.
    group : Labels that feeders share, such as a substation. By default, text with many values.
    outcomes : Columns that are known only once the failures are, besides `observed_*`.
    ageing, weather : Features that grow with time, and those that are a period's weather.
        By default they are found from the table.
    raises, lowers : Features that can only raise the rate, or only lower it.
    place : The features that are a latitude and a longitude, if their names do not say.
    method, max_iter, seed, jobs : The search's settings, as for `RBFRegressor`.
    out : Where to save the model.
    progress : Called as `progress(done, total)`.
    sheet, **reading : As for `read_table`.

    Returns
    -------
    The model, as `load_model` gives it. Its `notes` say what was found in the table, and its
    `track_record` how the same fit did on the table's last periods.
    """
    if jobs == 0:
        raise InputError(f"{setting('jobs')} is 0. Give a number of cores, or -1 for all of them.")
    if out is not None and os.path.isdir(out):
        raise InputError(f"Cannot write {out}: it is a folder. Give a file name.")
    refuse_overwriting([out], [table])
    stated = Stated(
        target,
        exposure,
        id,
        time,
        features,
        target_is_rate,
        group,
        outcomes,
        ageing,
        weather,
        raises,
        lowers,
        place,
    )
    panel = learning_panel(table, stated, sheet, reading)
    regressor = RBFRegressor(method=method, max_iter=max_iter, n_jobs=jobs, random_state=seed)
    model = fit_and_test(panel, regressor, progress)
    if out is not None:
        model.save(out)
    return model
