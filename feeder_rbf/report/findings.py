"""All that a report shows. The page, the workbook, the map and the terminal only lay it out."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from feeder_rbf._formatting import CURRENCY
from feeder_rbf._results import Note, as_notes
from feeder_rbf._urls import Url
from feeder_rbf.forecasting.explanation.profiles import Profiles
from feeder_rbf.forecasting.forecast import Forecast
from feeder_rbf.forecasting.prediction import Prediction
from feeder_rbf.model.model import FeederModel
from feeder_rbf.model.track_record import verdict_on
from feeder_rbf.planning.cases import Cases
from feeder_rbf.planning.plan import Plan
from feeder_rbf.records.preparing import Indices, Prepared
from feeder_rbf.report.headline import Headline
from feeder_rbf.report.sections import Section

_MINOR_SIZE = 0.01
# A warning of unknown size goes after those known to be large, and before those known to be small.
_UNKNOWN_SIZE = 0.05


@dataclass(frozen=True)
class Findings:
    title: str
    sources: Sequence[str] = ()  # the files' names
    currency: str = CURRENCY
    notes: Sequence[Note] = ()  # those that are no step's
    prepared: Prepared | None = None
    indices: Indices | None = None
    model: FeederModel | None = None
    forecast: Forecast | Prediction | None = None
    plan: Plan | None = None
    skipped: dict[str, Note] = field(default_factory=dict)  # the reason, by step
    sections: Sequence[Section] = ()  # for the page and the workbook, beyond the usual ones
    # `study.explaining.explained` works these out from the results above.
    profiles: Profiles | None = None
    cases: Cases | None = None
    set_aside: Mapping[str, str] = field(default_factory=dict)  # why a feeder has no forecast

    @property
    def headline(self) -> Headline | None:
        return None if self.cases is None else Headline(self.cases, self.currency)

    @property
    def lines(self) -> Mapping[str, Mapping[str, Any]]:
        return self.prepared.lines if self.prepared else {}

    @property
    def step_notes(self) -> dict[str, Sequence[Note]]:
        kind = "prediction" if isinstance(self.forecast, Prediction) else "forecast"
        steps = {
            "the records": self.prepared,
            "the indices": self.indices,
            "the model": self.model,
            f"the {kind}": self.forecast,
            "the plan": self.plan,
        }
        notes = {step: result.notes for step, result in steps.items() if result is not None}
        return {"the study": self.notes, **notes}

    @property
    def section_notes(self) -> list[Note]:
        return [note for section in self.sections for note in section.notes]

    def headlines(self) -> list[str]:
        """Give the few figures that matter, and how far to trust them."""
        said = [sentence for section in self.sections for sentence in section.headline]
        said += self.headline.sentences() if self.headline else []
        if self.model is not None and (record := self.model.track_record):
            said.append(f"Tested on {record.periods}. {verdict_on(record)[1]}")
        return said

    def first_warnings(self) -> list[Note]:
        """Return the warnings that head the page. A section's own stand in that section."""
        return _ranked_warnings([*self.step_notes.values()])

    def all_notes(self) -> tuple[Note, ...]:
        """Warnings come first, in the order of the page."""
        skipped = [why.reworded(f"Skipped {step}: {why}") for step, why in self.skipped.items()]
        own, *others = self.step_notes.values()
        steps = [own, self.section_notes, *others, skipped]
        return as_notes([*_ranked_warnings(steps), *(note for notes in steps for note in notes)])

    def without_folders(self, files: Sequence[Path | Url]) -> "Findings":
        """Call each file by its name alone, since a report is sent to others."""
        longest_first = sorted(files, key=lambda path: -len(str(path)))

        def shortened(note: Note) -> Note:
            text = note.text
            for path in longest_first:
                text = text.replace(str(path), path.name)
            return note.reworded(text)

        def with_short_notes(result: Any) -> Any:
            if result is None:
                return None
            return replace(result, notes=as_notes(map(shortened, as_notes(result.notes))))

        steps = ("prepared", "indices", "model", "forecast", "plan")
        return replace(
            self,
            skipped={step: shortened(why) for step, why in self.skipped.items()},
            sections=[with_short_notes(section) for section in self.sections],
            **{step: with_short_notes(getattr(self, step)) for step in steps},
        )


def is_minor(note: Note) -> bool:
    return note.size is not None and note.size < _MINOR_SIZE


def _ranked_warnings(steps: Sequence[Iterable[Note]]) -> list[Note]:
    """Put the largest first. Of two alike, the later step's is nearer to the result."""
    notes = as_notes(note for notes in reversed(steps) for note in notes)
    warnings = [note for note in notes if note.level == "warning"]
    return sorted(warnings, key=lambda note: -(_UNKNOWN_SIZE if note.size is None else note.size))
