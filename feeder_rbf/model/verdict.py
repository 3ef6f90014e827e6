"""A fit with its track record, and what to know before trusting it."""

from dataclasses import replace

import pandas as pd
from sklearn.base import clone

from feeder_rbf._errors import setting
from feeder_rbf._results import Note, Progress, as_notes
from feeder_rbf.model.backtest import backtest
from feeder_rbf.model.fitting import fit
from feeder_rbf.model.model import FeederModel
from feeder_rbf.model.model_file import TrainedModel
from feeder_rbf.model.track_record import NOTABLE_BIAS, TrackRecord
from feeder_rbf.panel.panel import Panel
from feeder_rbf.rbf import RBFRegressor

# A year stands out at this multiple of the next worst, and this many Poisson deviations above it.
_STORM_MULTIPLE, _STORM_DEVIATIONS = 2, 5
_FEWEST_YEARS = 3


def fit_and_test(panel: Panel, regressor: RBFRegressor, progress: Progress | None) -> TrainedModel:
    panel = panel if panel.recorded.all() else panel.take(panel.recorded)
    model = TrainedModel(**vars(fit(panel, clone(regressor), progress)))
    model = replace(model, track_record=backtest(panel, regressor))
    return replace(model, notes=as_notes([*model.notes, *_storm_year(panel), *_verdict(model)]))


def verdict_on(record: TrackRecord) -> tuple[bool, str]:
    """Return whether the model won every test, and a sentence that owns to each that it lost."""
    gain = round(100 * record.gain)
    size = "Closer than" if gain > 0 else "Further off than" if gain < 0 else "No closer than"
    said, won = f"{size} the five-year average on feeders' failures", gain > 0
    if record.caught is not None and record.average_caught is not None:
        lead = round(100 * record.caught) - round(100 * record.average_caught)
        ranking = "better" if lead > 0 else "worse" if lead < 0 else "no better"
        said += f", {'and' if won == (lead > 0) else 'but'} {ranking} at picking the worst feeders"
        won &= lead > 0
    doubts = {note.code for note in record.distribution_warnings()}
    faults = {
        "One flat rate did as well": record.flat_error <= record.error,
        f"Its total was {abs(record.bias):.0%} too {'high' if record.bias > 0 else 'low'}": (
            abs(record.bias) > NOTABLE_BIAS
        ),
        "Its intervals were too narrow": "narrow_intervals" in doubts,
    }
    found = [fault for fault, holds in faults.items() if holds]
    return won and not found, ". ".join([said, *found]) + "."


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
            " interval. If a major storm caused that, prepare the table with"
            f" {setting('drop_major_days', True)} to forecast ordinary days.",
            size=float(1 - usual * years["exposure"].sum() / years["failures"].sum()),
        )
    ]


def _verdict(model: FeederModel) -> list[Note]:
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
