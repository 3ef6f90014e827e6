"""`run`: each step that a study allows, in order."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from feeder_rbf._errors import InputError, setting, spelling
from feeder_rbf._results import Note, Progress, Result
from feeder_rbf.forecasting.api import forecast
from feeder_rbf.model.training import train
from feeder_rbf.planning.api import plan
from feeder_rbf.records.preparing import indices, prepare
from feeder_rbf.report.findings import Findings
from feeder_rbf.settings.base import Settings
from feeder_rbf.settings.modelling import CustomerColumns, PlanSettings
from feeder_rbf.settings.reading import SheetReading
from feeder_rbf.settings.records import IndicesSettings
from feeder_rbf.study.outputs import REPORT, check_folder, write_findings
from feeder_rbf.study.pages import explained
from feeder_rbf.study.study_file import Study, as_key, read_study
from feeder_rbf.study.year import with_year
from feeder_rbf.tables import Source, read_table

T = TypeVar("T")

# How far along, in hundredths, the run usually is when each step ends.
_ENDS = {"prepare": 10, "indices": 15, "train": 65, "forecast": 70, "plan": 85, "report": 100}


@dataclass(frozen=True, eq=False, repr=False)
class Run(Result):
    """`table` is the forecast's, and `report` the page's path."""

    report: Path
    _findings: Findings = field(kw_only=True)

    def summary(self) -> list[str]:
        return self._findings.headlines()


def run(
    study: str | os.PathLike[str], out: str | os.PathLike[str], *, progress: Progress | None = None
) -> Run:
    """Prepare, train, forecast and plan, as far as a study file allows, and write one report.

    Parameters
    ----------
    study : A TOML file, as `init` writes.
    out : The folder for report.html, results.xlsx, table.csv, model.json and forecast.geojson.
        They replace an earlier run's only once all are written.
    progress : Called as `progress(done, total)`.
    """
    folder, tell = Path(out), progress or (lambda done, total: None)
    with spelling(as_key):
        settings = read_study(study)
        check_folder(folder, [settings.path, *settings.files])
        found, table = _tabulated(settings, tell)
        try:
            found = _modelled(found, table, settings, tell)
        except InputError as error:
            # What was prepared is worth keeping, but not in place of a whole earlier run.
            if found.prepared is None or (folder / REPORT).exists():
                raise
            found.skipped["forecast"] = Note.info("step_skipped", str(error))
            write_findings(explained(found), table, settings, folder)
            raise InputError(f"{error} The table and its accounts are in {folder}.") from None
        found = explained(found, settings.report.threshold)
        write_findings(found, table, settings, folder)
    tell(_ENDS["report"], _ENDS["report"])
    assert found.forecast is not None
    return Run(found.forecast.table, found.all_notes(), folder / REPORT, _findings=found)


def _tabulated(study: Study, tell: Progress) -> tuple[Findings, pd.DataFrame]:
    keywords, training = study.prepare.given, study.train.given
    sources = [path.name for path in dict.fromkeys(study.files)]
    found = Findings(study.report.title, sources, study.report.currency, notes=study.notes)
    if not keywords:
        reading = _declared_in(SheetReading, training)
        keys = [training[key] for key in ("target", "id", "time") if key in training]
        table = read_table(training["table"], columns=keys, identifiers=keys[1:2], **reading)
        return found, table
    prepared = prepare(**keywords)
    tell(_ENDS["prepare"], _ENDS["report"])
    found = replace(found, prepared=prepared)
    needs = [("outage_customers",), ("inventory_customers", "customers_served")]
    if lacking := [it for it in needs if not keywords.keys() & it]:
        found.skipped["indices"] = Note.info(
            "step_skipped", f"Past SAIFI and SAIDI need {' or '.join(map(setting, lacking[0]))}."
        )
        return found, prepared.table
    own = _declared_in(IndicesSettings, keywords)
    found = replace(found, indices=_optional("indices", found, lambda: indices(**own)))
    tell(_ENDS["indices"], _ENDS["report"])
    return found, prepared.table


def _modelled(found: Findings, cells: pd.DataFrame, study: Study, tell: Progress) -> Findings:
    training = study.train.given
    table: Source = training.pop("table", cells)
    if found.prepared is not None:
        training = _prepared_roles(cells) | training
    elif "target" not in training:
        raise InputError(
            f"{study.path}: give {setting('target')} in [train], the column of failures."
        )
    reading = _declared_in(SheetReading, training)
    reached = start = _ENDS["indices"]

    def searching(done: int, total: int) -> None:
        nonlocal reached
        reached = max(reached, start + (_ENDS["train"] - start) * done // max(total, 1))
        tell(reached, _ENDS["report"])

    model = train(table, **training, progress=searching)
    forecasting = study.forecast.given
    found = replace(found, model=model, forecast=forecast(model, table, **forecasting, **reading))
    tell(_ENDS["forecast"], _ENDS["report"])
    planning = study.plan.given
    if study.has_plan:
        # What [forecast] says of the table's columns holds for the plan too.
        shared = _declared_in(PlanSettings, forecasting)
        shared |= {"start": forecasting["year"]} if "year" in forecasting else {}
        made = _optional("plan", found, lambda: plan(model, table, **shared | planning, **reading))
        found = replace(found, plan=made)
    else:
        found.skipped["plan"] = Note.info(
            "step_skipped", f"A plan needs a {setting('budget')} and a price, in [plan]."
        )
    tell(_ENDS["plan"], _ENDS["report"])
    stated = forecasting | planning
    columns = {it: stated[it] for it in (*CustomerColumns.model_fields, "trim") if it in stated}
    return with_year(found, study, table, reading | columns)


def _declared_in(model: type[Settings], keywords: dict[str, Any]) -> dict[str, Any]:
    return {name: keywords[name] for name in model.model_fields if name in keywords}


def _prepared_roles(table: pd.DataFrame) -> dict[str, Any]:
    id, time, exposure, target = table.columns[:4]
    return {"target": target, "exposure": exposure, "id": id, "time": time}


def _optional(step: str, found: Findings, work: Callable[[], T]) -> T | None:
    """Do a step that the report can do without."""
    try:
        return work()
    except InputError as error:
        found.skipped[step] = Note.warning("step_skipped", str(error))
        return None
