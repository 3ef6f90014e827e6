"""A study in the making: its guesses, what each sheet was taken for, and the commented TOML."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import tomlkit
from tomlkit.items import Array, InlineTable, Item, Table

from feeder_rbf._formatting import listing
from feeder_rbf._results import Note
from feeder_rbf._urls import Url
from feeder_rbf.panel.finder import Place
from feeder_rbf.panel.profiles import Choice, ColumnProfile
from feeder_rbf.study.drafting.sheets import InputSheet
from feeder_rbf.study.study_file import CHECK

_STEPS = ("prepare", "train", "forecast", "plan", "report")
_WIDTH = 100
_FEW_NAMES = 3
_PREAMBLE = (
    "A study for `feeder-rbf run`. Each section is a function, and its keys are that",
    f"function's keywords. It stops at a line marked {CHECK}: settle it, then delete the mark.",
)


@dataclass(frozen=True)
class Guess:
    value: Any
    remark: str = ""
    doubtful: bool = False
    is_suggestion: bool = False  # written as a comment, for the user to switch on


def suggestion(value: object, remark: str = "", *, doubtful: bool = False) -> Guess:
    return Guess(value, remark, doubtful, is_suggestion=True)


def distinct(values: Iterable[Any]) -> list[Any]:
    return [value for value in dict.fromkeys(values) if value is not None]


def one_or_all(values: Iterable[object]) -> object:
    """Spell a setting that may repeat: None, its one value, or a list."""
    found = distinct(values)
    return found if len(found) > 1 else next(iter(found), None)


def guess_of_columns(choices: Iterable[Choice | None]) -> Guess | None:
    """Join several sheets' choices into one setting, with the runners-up as its remark."""
    made = [choice for choice in choices if choice]
    if not made:
        return None
    names = [choice.name for choice in made]
    others = distinct(name for choice in made for name in choice.runners_up if name not in names)
    remark = f"or {listing(others, 3)}" if others else ""
    return Guess(one_or_all(names), remark, any(choice.doubtful for choice in made))


def guess_of_place(place: Place | None) -> Guess | None:
    if place is None:
        return None
    names = [place.latitude, place.longitude]
    return suggestion(names, "if these are degrees") if place.doubtful else Guess(names)


@dataclass(frozen=True)
class Use:
    """What a sheet was taken for."""

    description: str
    # How the settings that name its columns begin. With none, every column is read.
    prefixes: tuple[str, ...] = ()


class Draft:
    def __init__(self) -> None:
        self.steps: dict[str, dict[str, Guess]] = {step: {} for step in _STEPS}
        self.uses: dict[InputSheet, Use] = {}
        self.read_unnamed: set[ColumnProfile] = set()  # used, though no setting names them
        self.passed_over: list[str] = []  # why a sheet that may hold needed rows is not used

    def put(self, step: str, /, **settings: object) -> None:
        """Add guesses, choices of a column or plain values. None adds nothing."""
        for key, value in settings.items():
            if isinstance(value, Choice):
                value = guess_of_columns([value])
            if value is not None:
                self.steps[step][key] = value if isinstance(value, Guess) else Guess(value)

    def take(self, sheets: Iterable[InputSheet], use: Use) -> None:
        self.uses |= dict.fromkeys(sheets, use)

    def unused(self, sheets: Iterable[InputSheet]) -> list[InputSheet]:
        return [sheet for sheet in sheets if sheet not in self.uses]

    def named_columns(self, sheet: InputSheet) -> list[ColumnProfile]:
        """Return the columns of a sheet in use that some setting names."""
        names = set()
        for key, guess in self.steps["prepare"].items():
            if key.startswith(self.uses[sheet].prefixes) and not guess.is_suggestion:
                values = guess.value if isinstance(guess.value, list | dict) else [guess.value]
                for name in map(str, values):
                    names |= {name, *name.split("+")}
        return [column for column in sheet.columns if column.name in names]

    def notes_on_used(self) -> Iterator[Note]:
        for sheet, use in self.uses.items():
            yield Note.info("sheet_used", f"{sheet.title}: {use.description}.")
            read = {*self.named_columns(sheet), *self.read_unnamed}
            spare = [column.name for column in sheet.columns if column not in read]
            if use.prefixes and spare:
                text = f"{sheet.title}: not used, but for any statuses: {listing(spare)}."
                yield Note.info("columns_unused", text)

    def notes_on_unused(self, sheets: Sequence[InputSheet]) -> Iterator[Note]:
        for sheet in self.unused(sheets):
            text = f"Found no use for {sheet.title}, whose columns are {listing(sheet.headers, 6)}."
            yield Note.info("sheet_unused", text)

    def as_table(self) -> pd.DataFrame:
        rows = [
            (step, key, guess.value, guess.remark, guess.doubtful)
            for step, guesses in self.steps.items()
            for key, guess in guesses.items()
            if guess.doubtful or not guess.is_suggestion
        ]
        rows += [("", "", None, reason, True) for reason in self.passed_over]
        return pd.DataFrame(rows, columns=["step", "key", "value", "remark", "doubtful"])

    def as_toml(self, folder: Path) -> str:
        """Write the study for a file in `folder`."""
        document = tomlkit.document()
        for sentence in (*_PREAMBLE, *self.notes_on_used()):
            document.add(tomlkit.comment(_printable(sentence)))
        for reason in self.passed_over:
            document.add(tomlkit.comment(f"{CHECK}: {_printable(reason)}"))
        document.add(tomlkit.nl())
        for step, guesses in self.steps.items():
            section = tomlkit.table()
            for key, guess in guesses.items():
                _add_setting(section, key, guess, folder)
            if guesses:
                document.add(step, section)
        return document.as_string()


def _add_setting(section: Table, key: str, guess: Guess, folder: Path) -> None:
    """A list too long for a line has a name on each, and its remark above."""
    item, remark = _as_item(guess.value, folder), _printable(guess.remark)
    if guess.doubtful:
        remark = f"{CHECK}: {remark}" if remark else CHECK
    values = item.values() if isinstance(item, InlineTable) else [item]
    lists = [value for value in values if isinstance(value, Array) and len(value) > _FEW_NAMES]
    if lists and len(f"{key} = {item.as_string()}") > _WIDTH:
        for names in lists:
            names.multiline(True)
        if remark:
            section.add(tomlkit.comment(f"{remark} (on {key}, below)"))
    elif remark:
        item.trivia.comment_ws = "  "
        item.trivia.comment = f"# {remark}"
    if guess.is_suggestion:
        for line in tomlkit.dumps({key: item}).rstrip("\n").split("\n"):
            section.add(tomlkit.comment(line))
    else:
        section.add(key, item)


def _as_item(value: Any, folder: Path) -> Item:
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update(value)
        return table
    if isinstance(value, list):
        return tomlkit.item([_saved(own, folder) for own in value])
    return tomlkit.item(_saved(value, folder))


def _printable(text: str) -> str:
    """Keep a line break in a user's text from ending a comment."""
    return "".join(character if character.isprintable() else " " for character in text)


def _saved(value: Any, folder: Path) -> Any:
    """Spell a path as seen from the study, and a URL without its password."""
    if isinstance(value, Url):
        return value.to_save(_seen_from(folder, value.file) if value.file else None)
    if isinstance(value, Path):
        return _seen_from(folder, value).as_posix()
    return value


def _seen_from(folder: Path, file: Path) -> Path:
    """Name a file that lies within two folders up so that it can move with the study."""
    file = file.resolve()
    near = [above for above in (folder, *folder.parents[:2]) if above != above.parent]
    is_near = any(file.is_relative_to(above) for above in near)
    return Path(os.path.relpath(file, folder)) if is_near else file
