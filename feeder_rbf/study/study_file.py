"""Reading a study file. Each section is a function, and its keys are that function's keywords."""

import json
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from feeder_rbf._doubts import Unsettled
from feeder_rbf._errors import InputError, did_you_mean, setting
from feeder_rbf._formatting import CURRENCY
from feeder_rbf._urls import Url, without_passwords
from feeder_rbf.settings.base import Settings, option
from feeder_rbf.settings.kinds import Column, Input, NamedColumn, OptionalNumber
from feeder_rbf.settings.modelling import CustomerColumns, ForecastSettings, TrainSettings
from feeder_rbf.settings.planning import PlanSettings
from feeder_rbf.settings.reading import Reading, SheetReading
from feeder_rbf.settings.records import PrepareSettings
from feeder_rbf.settings.reviewing import ReviewSettings, StormSettings, WorstSettings
from feeder_rbf.settings.toml import (
    UnknownKey,
    field_for,
    keys_of,
    read_section,
    read_toml,
    with_config,
)

CHECK = "CHECK"  # marks a guess of `init` that is in doubt, and can move the result
TITLE = "Feeder reliability forecast"
_MARKED = re.compile(rf"(?P<line>.*?)\s*# ?{CHECK}\b:?(?P<why>.*)")


class TrainSection(TrainSettings):
    table: Input = option("A ready table, in place of [prepare].")
    target: Column = option("Its column of failures.")


class ReviewSection(ReviewSettings):
    earlier: Input = option("The folder of an earlier run, or a forecast's file.")


class ReportSection(Settings):
    title: NamedColumn = option("The report's title.", TITLE)
    threshold: OptionalNumber = option("Give each day's chance of more failures than this.")
    currency: NamedColumn = option(
        "The sign or code that money is shown with. Default: $.", CURRENCY
    )


MODELS: dict[str, type[Settings]] = {
    "prepare": PrepareSettings,
    "train": TrainSection,
    "forecast": ForecastSettings,
    "plan": PlanSettings,
    "review": ReviewSection,
    "worst": WorstSettings,
    "storm": StormSettings,
    "report": ReportSection,
}
# What an earlier step settles, a later section cannot set again.
_READING = [*SheetReading.model_fields]
_MODELLED = [*_READING, *CustomerColumns.model_fields, "model", "plan", "target"]
_SETTLED = {
    "forecast": _READING,
    "plan": _READING,
    "review": _MODELLED,
    "worst": [*_MODELLED, "id", "time", "exposure"],
    "storm": _MODELLED,
}
KEYS = {
    step: [key for key in keys_of(model) if key not in _SETTLED.get(step, ())]
    for step, model in MODELS.items()
}


@dataclass(frozen=True)
class Study:
    """A section that the file lacks has nothing `given`."""

    path: Path
    files: list[Path | Url]
    prepare: PrepareSettings
    train: TrainSection
    forecast: ForecastSettings
    plan: PlanSettings
    review: ReviewSection
    worst: WorstSettings
    storm: StormSettings
    report: ReportSection

    @property
    def reading(self) -> Reading:
        """What settles the logs or the table holds for the study's other files too."""
        return Reading.among(self.prepare, self.train)

    @property
    def has_plan(self) -> bool:
        return bool(self.plan.budget or self.plan.meet)


def read_study(path: str | os.PathLike[str]) -> Study:
    path = Path(path)
    document, text = read_toml(path)
    _stop_at_marks(path, text)
    sections: dict[str, Any] = {
        step: _read_section(lines, step, path) for step, lines in _by_step(document, path).items()
    }
    sections["prepare"] = with_config(sections["prepare"])
    files = [file for section in sections.values() for file in section.files("input")]
    study = Study(path, files, **sections)
    if bool(study.prepare.given) == (study.train.table is not None):
        raise InputError(
            f"{path} needs either a [prepare] section, for outage logs, or a table in [train]."
            " `feeder-rbf init FILES` writes one."
        )
    if study.forecast.work is not None and study.has_plan:
        raise InputError(
            f"{path}: a plan is set beside a forecast with no work, so [forecast] cannot have"
            f" {setting('work')} too. Give those jobs as {setting('committed')} in [plan]."
        )
    return study


def as_key(name: str, value: object) -> str:
    """Spell a setting as a line of a study file."""
    key = name.rstrip("_")
    return f"`{key}`" if value is None else f"`{key} = {_as_toml(value)}`"


def _as_toml(value: object) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_as_toml, value))}]"
    return json.dumps(
        value if isinstance(value, bool | int | float) else str(value), ensure_ascii=False
    )


def _by_step(document: Mapping[str, Any], path: Path) -> dict[str, dict[str, Any]]:
    steps: dict[str, dict[str, Any]] = {step: {} for step in MODELS}
    for name, lines in document.items():
        if not isinstance(lines, dict):
            raise InputError(f"{path}: {name!r} stands above the first section.{_hint(name, '')}")
        if name.lower() not in steps:
            raise InputError(
                f"{path}: [{name}] is not a step.{did_you_mean(name, steps)}"
                f" The steps are {', '.join(steps)}."
            )
        steps[name.lower()] |= lines
    return steps


def _read_section(lines: Mapping[str, Any], step: str, path: Path) -> Settings:
    try:
        return read_section(lines, MODELS[step], KEYS[step], path, step)
    except UnknownKey as error:
        raise InputError(f"{error}{_hint(error.key, step)}") from None


def _hint(key: str, step: str) -> str:
    """Name the sections that have a key, or else the nearest key."""
    homes = [
        f"[{home}]"
        for home, model in MODELS.items()
        if (found := field_for(key, model)) and found[0] in KEYS[home]
    ]
    if homes:
        return f" It belongs in {' or '.join(homes)}."
    everywhere = (name for names in KEYS.values() for name in names)
    return did_you_mean(key, KEYS.get(step, ())) or did_you_mean(key, everywhere)


def _stop_at_marks(path: Path, text: str) -> None:
    doubts = []
    for number, line in enumerate(without_passwords(text).splitlines(), 1):
        if marked := _MARKED.match(line):
            said = [f"`{marked['line']}`" if marked["line"] else "", marked["why"].strip(" .")]
            doubts.append(f"Line {number}: {', '.join(filter(None, said))}.")
    if doubts:
        raise Unsettled(
            f"{path.name} has doubts that can change the result. {' '.join(doubts)} Correct each"
            f" line if it is wrong, then delete its `# {CHECK}` and what follows.",
            "unchecked_guess",
        )
