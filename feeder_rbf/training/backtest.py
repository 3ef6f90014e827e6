"""A fit, and the same fit tested on the table's last periods."""

from dataclasses import replace

from sklearn.base import clone

from feeder_rbf._errors import setting
from feeder_rbf._results import Progress, as_notes, warning
from feeder_rbf.model.fitting import fit
from feeder_rbf.model.model import FeederModel
from feeder_rbf.model.track_record import TrackRecord, last_periods, track_record
from feeder_rbf.panel.panel import Panel
from feeder_rbf.rbf import RBFRegressor
from feeder_rbf.storage.model_file import TrainedModel


def fit_and_test(panel: Panel, regressor: RBFRegressor, progress: Progress | None) -> TrainedModel:
    panel = panel if panel.recorded.all() else panel.take(panel.recorded)
    model = TrainedModel(**vars(fit(panel, clone(regressor), progress)))
    model = replace(model, track_record=_backtest(panel, regressor))
    return replace(model, notes=as_notes([*model.notes, *_verdict(model)]))


def _verdict(model: FeederModel) -> list[str]:
    record, held_out = model.track_record, model.held_out
    untested = (
        f"The model has no track record: that takes {setting('id')}, {setting('time')}, and"
        " three periods or more with failures in the first and in the last."
    )
    notes: list[str] = [untested] if record is None else [*record.warnings()]
    proven = record is not None and not record.warnings()
    if held_out is not None and held_out.explained <= 0 and model.roles.features:
        said = (
            "On the held-out rows, these features do no better than one flat rate. With few"
            " feeders that can be chance; `compare` tests on all of them."
        )
        # A good track record is the better test, but it may owe all to the feeders' histories.
        notes.append(said if proven else warning(said))
    return notes


def _backtest(panel: Panel, regressor: RBFRegressor) -> TrackRecord | None:
    if (last := last_periods(panel)) is None:
        return None
    past, tested = panel.take(~last), panel.take(last)
    model = fit(past, regressor)
    expectation = model.expect(tested, model.feature_rates(tested), history=True)
    return track_record(past, tested, expectation.counts, *model.interval(expectation))
