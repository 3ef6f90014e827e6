"""What a run has found so far."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from feeder_rbf._formatting import CURRENCY
from feeder_rbf._results import Note, Result, as_notes
from feeder_rbf._urls import Url
from feeder_rbf.forecasting.explanation.places import place_notes
from feeder_rbf.forecasting.forecast import Forecast
from feeder_rbf.model.model_file import TrainedModel
from feeder_rbf.model.verdict import verdict_on
from feeder_rbf.planning.plan import Plan
from feeder_rbf.records.api import Indices, Prepared
from feeder_rbf.report.cases import Cases
from feeder_rbf.report.headline import Headline
from feeder_rbf.report.ranking import ranked_warnings
from feeder_rbf.report.sections import Section


@dataclass(frozen=True)
class Findings:
    table: pd.DataFrame
    notes: Sequence[Note]  # on the study file
    prepared: Prepared | None = None
    indices: Indices | None = None
    model: TrainedModel | None = None
    forecast: Forecast | None = None
    plan: Plan | None = None
    skipped: dict[str, str] = field(default_factory=dict)  # the reason, by step
    cases: Cases | None = None
    sections: Sequence[Section] = ()  # for the page and the workbook, beyond the usual ones
    currency: str = CURRENCY

    @property
    def results(self) -> dict[str, Result | TrainedModel]:
        steps = ("prepare", "indices", "train", "forecast", "plan")
        found = (self.prepared, self.indices, self.model, self.forecast, self.plan)
        return {step: it for step, it in zip(steps, found, strict=True) if it is not None}

    def headlines(self) -> list[str]:
        """Give the few figures that matter, and how far to trust them."""
        said = Headline(self.cases, self.currency).sentences() if self.cases else []
        if self.model is not None and (record := self.model.track_record):
            said.append(f"Tested on {record.periods}. {verdict_on(record)[1]}")
        return said

    def without_folders(self, files: Sequence[Path | Url]) -> "Findings":
        """Call each file by its name alone, since a report is sent to others."""

        def shortened(sentence: str) -> str:
            text = str(sentence)
            for path in sorted(files, key=lambda it: -len(str(it))):
                text = text.replace(str(path), path.name)
            return sentence.reworded(text) if isinstance(sentence, Note) else text

        changes: dict[str, Any] = {
            name: replace(it, notes=as_notes(map(shortened, it.notes)))
            for name in ("prepared", "indices", "model", "forecast", "plan")
            if (it := getattr(self, name)) is not None
        }
        changes["sections"] = [
            replace(it, notes=as_notes(map(shortened, it.notes))) for it in self.sections
        ]
        return replace(
            self, skipped={step: shortened(it) for step, it in self.skipped.items()}, **changes
        )

    def all_notes(self) -> tuple[Note, ...]:
        """Warnings come first, in the order of the page."""
        skipped = [
            (Note.warning if isinstance(why, Note) else Note.info)(
                "step_skipped", f"Skipped {step}: {why}"
            )
            for step, why in self.skipped.items()
        ]
        places = place_notes(self.forecast.outlook.coming) if self.forecast else []
        steps = [
            self.notes,
            places,
            *(it.notes for it in self.sections),
            *(it.notes for it in self.results.values()),
            skipped,
        ]
        latest_first = (note for own in reversed(steps) for note in own)
        found = ranked_warnings(latest_first)
        return as_notes([*found, *(note for own in steps for note in own)])
