"""`run`: each step that a study allows, in order, on one reading of its table."""

import os
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from feeder_rbf._doubts import Unsettled
from feeder_rbf._errors import InputError, setting, spelling
from feeder_rbf._files import PAGE
from feeder_rbf._results import Note, Progress, Result
from feeder_rbf.forecasting.forecast import Forecast, forecast_panel, forecast_request
from feeder_rbf.model.model import FeederModel
from feeder_rbf.model.training import stated_roles, train_panel
from feeder_rbf.panel.intake import panel_to_learn
from feeder_rbf.panel.parsing import FeederTable
from feeder_rbf.planning.plan import Plan, plan_needs, plan_panel
from feeder_rbf.planning.request import request_in
from feeder_rbf.records.preparing import (
    Prepared,
    indices_from,
    load_records,
    prepared_from,
    prepared_table,
)
from feeder_rbf.report.findings import Findings
from feeder_rbf.settings.modelling import ForecastSettings
from feeder_rbf.settings.planning import PlanSettings
from feeder_rbf.study.explaining import explained
from feeder_rbf.study.outputs import check_outputs, columns_with_roles, write_findings
from feeder_rbf.study.study_file import Study, TrainSection, as_key, read_study
from feeder_rbf.study.yearly_sections import forecast_in_storm, with_yearly_sections

# How far along, in hundredths, the run usually is when each step ends.
_ENDS = {"records": 15, "train": 65, "forecast": 70, "plan": 85, "report": 100}


@dataclass(frozen=True, eq=False, repr=False)
class Run(Result):
    """`table` is the forecast's, and `report` the page's path."""

    report: Path
    _findings: Findings = field(kw_only=True)

    def summary(self) -> list[str]:
        return self._findings.headlines()


class _ProgressBar:
    """Turns the steps' progress into the run's, which never goes back."""

    def __init__(self, progress: Progress | None) -> None:
        self._progress, self._reached = progress, 0

    def ended(self, step: str) -> None:
        self._reach(_ENDS[step])

    def training(self, done: int, total: int) -> None:
        start, end = _ENDS["records"], _ENDS["train"]
        self._reach(start + (end - start) * done // max(total, 1))

    def _reach(self, hundredths: int) -> None:
        self._reached = max(self._reached, hundredths)
        if self._progress is not None:
            self._progress(self._reached, _ENDS["report"])


def run(
    study: str | os.PathLike[str], out: str | os.PathLike[str], *, progress: Progress | None = None
) -> Run:
    """Prepare, train, forecast and plan, as far as a study file allows, and write one report.

    Parameters
    ----------
    study : A TOML file, as `init` writes.
    out : The folder for report.html, results.xlsx, table.csv, model.json, forecast.parquet and
        forecast.geojson. They replace an earlier run's only once all are written. A file of
        one of those names that no run wrote stops it.
    progress : Called as `progress(done, total)`.
    """
    with spelling(as_key):
        return _run(read_study(study), Path(out), _ProgressBar(progress))


def _run(study: Study, folder: Path, bar: _ProgressBar) -> Run:
    check_outputs(folder, study)
    sources = [path.name for path in dict.fromkeys(study.files)]
    found = Findings(study.report.title, sources, study.report.currency)
    if study.prepare.table is not None:
        joined = prepared_table(study.prepare)
        found = replace(found, notes=[*found.notes, *joined.notes])
        study = replace(study, train=_training_on(joined, study))
    elif study.prepare.given:
        found = _with_records(found, study)
    bar.ended("records")
    try:
        found, forecast, table = _with_models(found, study, bar)
    except InputError as error:
        # What was prepared is worth keeping, but not in place of a whole earlier run.
        if found.prepared is not None and not (folder / PAGE).exists():
            partial = _skipping(found, "forecast", Note.info("step_skipped", str(error)))
            write_findings(explained(partial), found.prepared.table, study, folder)
            error.args = (f"{error} The table and its accounts are in {folder}.",)
        raise
    found = explained(found, study.report.threshold)
    write_findings(found, table, study, folder)
    bar.ended("report")
    return Run(forecast.table, found.all_notes(), folder / PAGE, _findings=found)


def _with_records(found: Findings, study: Study) -> Findings:
    records = load_records(study.prepare)
    found = replace(found, prepared=prepared_from(records))
    lacking = []
    if not records.settings.outage_customers:
        lacking.append(f"the customers interrupted ({setting('outage_customers')})")
    if not records.settings.gives_customers_served:
        lines = f"{setting('inventory_customers')} or {setting('customers_served')}"
        lacking.append(f"the customers served ({lines})")
    if lacking:
        reason = f"Past SAIFI and SAIDI need {' and '.join(lacking)}."
        return _skipping(found, "indices", Note.info("step_skipped", reason))
    try:
        return replace(found, indices=indices_from(records))
    except Unsettled:
        raise
    except InputError as error:
        return _skipping(found, "indices", Note.info("step_skipped", str(error)))


def _with_models(
    found: Findings, study: Study, bar: _ProgressBar
) -> tuple[Findings, Forecast, pd.DataFrame]:
    """Also return the forecast, and the table as the run's folder keeps it."""
    training = _training(found, study)
    stated = stated_roles(str(training.target), training)
    table = FeederTable.open(training.table, training, stated.columns)
    model = train_panel(panel_to_learn(table, stated), training, bar.training)
    forecast = _forecast(model, table, study)
    found = replace(found, model=model, forecast=forecast)
    bar.ended("forecast")
    if study.has_plan:
        found = replace(found, plan=_plan(model, table, study, forecast))
    else:
        is_priced = study.plan.given.keys() & {"cost_per_mile", "costs"}
        price = "" if is_priced else " and a price"
        reason = f"A plan needs a {setting('budget')}{price}, in [plan]."
        found = _skipping(found, "plan", Note.info("step_skipped", reason))
    bar.ended("plan")
    found = with_yearly_sections(found, study, table)
    if found.prepared is not None:
        return found, forecast, found.prepared.table
    return found, forecast, columns_with_roles(table, model, forecast, found.plan, study)


def _training(found: Findings, study: Study) -> TrainSection:
    if found.prepared is None:
        if study.train.target is None:
            raise InputError(
                f"{study.path}: give {setting('target')} in [train], the column of failures."
            )
        return study.train
    return _training_on(found.prepared, study)


def _training_on(prepared: Prepared, study: Study) -> TrainSection:
    own = TrainSection.of({"table": prepared.table, **prepared.roles})
    return TrainSection.among(own, study.train)


def _forecast(model: FeederModel, table: FeederTable, study: Study) -> Forecast:
    request = forecast_request(model, ForecastSettings.among(study.reading, study.forecast))
    if study.storm.scenarios:
        return forecast_in_storm(model, table, request, study)
    panel = table.panel_for(request.needs)
    return forecast_panel(model, panel, request, table.labels)


def _plan(model: FeederModel, table: FeederTable, study: Study, forecast: Forecast) -> Plan:
    # What [forecast] says of the table's columns, and its year, hold for the plan too.
    start = PlanSettings.of({"start": study.forecast.year})
    settings = PlanSettings.among(study.reading, study.forecast, start, study.plan)
    request = request_in(model, settings)
    panel = table.panel_for(plan_needs(request, settings))
    return plan_panel(model, panel, request, settings, table.labels, beside=forecast)


def _skipping(found: Findings, step: str, why: Note) -> Findings:
    return replace(found, skipped={**found.skipped, step: why})
