"""`train`: read a table, fit a model, and test the same fit on the table's last periods."""

from dataclasses import replace
from typing import Any

import pandas as pd
from sklearn.base import clone

from feeder_rbf._errors import setting
from feeder_rbf._results import Note, Progress, as_notes
from feeder_rbf.model.backtest import backtest
from feeder_rbf.model.fitting import fit
from feeder_rbf.model.model import FeederModel
from feeder_rbf.model.model_file import TrainedModel
from feeder_rbf.panel.intake import Stated, learning_panel
from feeder_rbf.panel.panel import Panel
from feeder_rbf.rbf import RBFRegressor
from feeder_rbf.settings.base import takes
from feeder_rbf.settings.modelling import TrainSettings
from feeder_rbf.tables import Source

# A year stands out at this multiple of the next worst, and this many Poisson deviations above it.
_STORM_MULTIPLE, _STORM_DEVIATIONS = 2, 5
_FEWEST_YEARS = 3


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
    panel = learning_panel(table, stated_roles(target, settings), settings.sheet, settings)
    model = train_panel(panel, settings, progress)
    if settings.out is not None:
        model.save(settings.out)
    return model


def stated_roles(target: str, settings: TrainSettings) -> Stated:
    stated = Stated.among(target, dict(settings))
    # The published network takes shares of work as it does any other input.
    return replace(stated, treated=()) if settings.method == "paper" else stated


def train_panel(panel: Panel, settings: TrainSettings, progress: Progress | None) -> TrainedModel:
    """Fit a model, and test the same fit on the panel's last periods."""
    regressor = RBFRegressor(
        method=settings.method,
        max_iter=settings.max_iter,
        n_jobs=settings.jobs,
        random_state=settings.seed,
    )
    panel = panel if panel.recorded.all() else panel.take(panel.recorded)
    model = TrainedModel(**vars(fit(panel, clone(regressor), progress)))
    model = replace(model, track_record=backtest(panel, regressor))
    return replace(model, notes=as_notes([*model.notes, *_storm_year(panel), *_test_notes(model)]))


def _storm_year(panel: Panel) -> list[Note]:
    """Name a year that towers over all the others, as one great storm makes it."""
    if panel.roles.exposure is None or panel.calendar.per_year != 1:
        return []
    columns = {"failures": panel.counts, "exposure": panel.exposure}
    years = pd.DataFrame(columns, panel.periods)[panel.dated].groupby(level=0).sum()
    years = years.assign(rate=years["failures"] / years["exposure"]).sort_values("rate")
    if len(years) < _FEWEST_YEARS:
        return []
    failures, exposure, rate = years.iloc[-1]
    due, usual = years["rate"].iloc[-2] * exposure, years["rate"].iloc[:-1].median()
    if not (usual and failures > max(_STORM_MULTIPLE * due, due + _STORM_DEVIATIONS * due**0.5)):
        return []
    return [
        Note.warning(
            "storm_year",
            f"{panel.span(years.index[-1:].to_numpy())} had {failures:,.0f} failures,"
            f" {rate / usual:.1f} times the usual rate. It raises the forecast and widens its"
            " interval.",
            size=float(1 - usual * years["exposure"].sum() / years["failures"].sum()),
        ),
        Note.info(
            "ordinary_days",
            f"For ordinary days alone, prepare the table with {setting('drop_major_days', True)}.",
        ),
    ]


def _test_notes(model: FeederModel) -> list[Note]:
    record, held_out = model.track_record, model.held_out
    untested = Note.info(
        "no_track_record",
        f"The model has no track record: that takes {setting('id')}, {setting('time')}, and"
        " three periods or more with failures in the first and in the last.",
    )
    notes = [untested] if record is None else record.warnings()
    proven = record is not None and not notes
    if record is not None and model.roles.exposure is not None:
        notes += record.distribution_warnings()
    if held_out is not None and held_out.explained <= 0 and model.roles.features:
        said = (
            "On the held-out rows, these features do no better than one flat rate. With few"
            " feeders that can be chance; `compare` tests on all of them."
        )
        # A good track record is the better test, but it may owe all to the feeders' histories.
        note = Note.info if proven else Note.warning
        notes.append(note("features_no_better", said))
    return notes
