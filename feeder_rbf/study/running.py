"""`run`: each step that a study allows, in order, on one reading of its table."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from feeder_rbf._errors import InputError, setting, spelling
from feeder_rbf._results import Note, Progress, Result
from feeder_rbf.forecasting.forecast import Forecast, forecast_panel, forecast_request
from feeder_rbf.model.model import FeederModel
from feeder_rbf.model.training import stated_roles, train_panel
from feeder_rbf.panel.intake import panel_to_learn
from feeder_rbf.panel.parsing import FeederTable
from feeder_rbf.planning.plan import Plan, plan_needs, plan_panel
from feeder_rbf.planning.request import request_in
from feeder_rbf.records.preparing import indices_from, load_records, prepared_from
from feeder_rbf.report.findings import Findings
from feeder_rbf.settings.modelling import ForecastSettings
from feeder_rbf.settings.planning import PlanSettings
from feeder_rbf.study.outputs import REPORT, check_folder, write_findings
from feeder_rbf.study.pages import explained
from feeder_rbf.study.study_file import Study, TrainSection, as_key, read_study
from feeder_rbf.study.yearly_sections import yearly_sections

# How far along, in hundredths, the run usually is when each step ends.
_ENDS = {"records": 15, "train": 65, "forecast": 70, "plan": 85, "report": 100}
_PREPARED_ROLES = ("id", "time", "exposure", "target")  # a prepared table's first columns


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
        forecast.geojson. They replace an earlier run's only once all are written.
    progress : Called as `progress(done, total)`.
    """
    with spelling(as_key):
        return _run(read_study(study), Path(out), _ProgressBar(progress))


def _run(study: Study, folder: Path, bar: _ProgressBar) -> Run:
    check_folder(folder, [study.path, *study.files])
    sources = [path.name for path in dict.fromkeys(study.files)]
    found = Findings(study.report.title, sources, study.report.currency, notes=study.notes)
    if study.prepare.given:
        found = _with_records(found, study)
    bar.ended("records")
    try:
        found, table = _with_models(found, study, bar)
    except InputError as error:
        # What was prepared is worth keeping, but not in place of a whole earlier run.
        if found.prepared is None or (folder / REPORT).exists():
            raise
        found.skipped["forecast"] = Note.info("step_skipped", str(error))
        write_findings(explained(found), found.prepared.table, study, folder)
        raise InputError(f"{error} The table and its accounts are in {folder}.") from None
    found = explained(found, study.report.threshold)
    assert found.model is not None
    assert found.forecast is not None
    roles = found.model.roles
    cells = found.prepared.table if found.prepared else table.whole(roles.id, roles.groups).cells
    write_findings(found, cells, study, folder)
    bar.ended("report")
    return Run(found.forecast.table, found.all_notes(), folder / REPORT, _findings=found)


def _with_records(found: Findings, study: Study) -> Findings:
    records = load_records(study.prepare)
    found = replace(found, prepared=prepared_from(records))
    for names in (["outage_customers"], ["inventory_customers", "customers_served"]):
        if not study.prepare.given.keys() & names:
            reason = f"Past SAIFI and SAIDI need {' or '.join(map(setting, names))}."
            found.skipped["indices"] = Note.info("step_skipped", reason)
            return found
    with _optional("indices", found):
        found = replace(found, indices=indices_from(records))
    return found


def _with_models(found: Findings, study: Study, bar: _ProgressBar) -> tuple[Findings, FeederTable]:
    training = _training(found, study)
    stated = stated_roles(str(training.target), training)
    table = FeederTable.open(training.table, training, stated.columns)
    model = train_panel(panel_to_learn(table, stated), training, bar.training)
    forecast, plan = _forecast(model, table, study), None
    bar.ended("forecast")
    if study.has_plan:
        with _optional("plan", found):
            plan = _plan(model, table, study, forecast)
    else:
        reason = f"A plan needs a {setting('budget')} and a price, in [plan]."
        found.skipped["plan"] = Note.info("step_skipped", reason)
    bar.ended("plan")
    found = replace(found, model=model, forecast=forecast, plan=plan)
    return replace(found, sections=yearly_sections(found, study, table)), table


def _training(found: Findings, study: Study) -> TrainSection:
    if found.prepared is None:
        if study.train.target is None:
            raise InputError(
                f"{study.path}: give {setting('target')} in [train], the column of failures."
            )
        return study.train
    table = found.prepared.table
    roles = dict(zip(_PREPARED_ROLES, table.columns, strict=False))
    return TrainSection.among(TrainSection.of({"table": table, **roles}), study.train)


def _forecast(model: FeederModel, table: FeederTable, study: Study) -> Forecast:
    request = forecast_request(model, ForecastSettings.among(study.reading, study.forecast))
    panel = table.panel_for(request.needs)
    return forecast_panel(model, panel, request, table.labels)


def _plan(model: FeederModel, table: FeederTable, study: Study, forecast: Forecast) -> Plan:
    # What [forecast] says of the table's columns, and its year, hold for the plan too.
    start = PlanSettings.of({"start": study.forecast.year})
    settings = PlanSettings.among(study.reading, study.forecast, start, study.plan)
    request = request_in(model, settings)
    panel = table.panel_for(plan_needs(request, settings))
    return plan_panel(model, panel, request, settings, table.labels, beside=forecast)


@contextmanager
def _optional(step: str, found: Findings) -> Iterator[None]:
    """Go on without a step that the report can do without."""
    try:
        yield
    except InputError as error:
        found.skipped[step] = Note.warning("step_skipped", str(error))
