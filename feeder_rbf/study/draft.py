"""Guesses, and the commented TOML that holds them."""

import json
import os
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from feeder_rbf._formatting import listing
from feeder_rbf._urls import Url
from feeder_rbf.study.survey import Field

CHECK = "CHECK"
TITLE = "Feeder reliability forecast"
_WIDTH = 100


@dataclass(frozen=True)
class Guess:
    value: object
    remark: str = ""
    doubtful: bool = False
    used: bool = True  # otherwise only a suggestion, written as a comment


@dataclass(frozen=True)
class Choice:
    """The likeliest column for a role."""

    field: Field
    others: list[str]
    doubtful: bool

    @property
    def guess(self) -> Guess:
        return together([self])


def choose(
    fields: Iterable[Field], score: Callable[[Field], float], *, sure: float = 2, margin: float = 1
) -> Choice | None:
    """Take the best of the columns that score above 0. It is in doubt unless clearly ahead."""
    ranked = sorted(((score(it), it) for it in fields), key=lambda pair: -pair[0])
    ranked = [(points, it) for points, it in ranked if points > 0]
    if not ranked:
        return None
    best, second = ranked[0][0], ranked[1][0] if len(ranked) > 1 else -margin
    others = [it.name for points, it in ranked[1:3] if points >= best / 3]
    return Choice(ranked[0][1], others, best < sure or best - second < margin)


def one_or_all(values: Iterable[object]) -> object:
    """Spell a setting that may repeat: None, its one value, or a list."""
    distinct = [it for it in dict.fromkeys(values) if it is not None]
    return distinct if len(distinct) > 1 else next(iter(distinct), None)


def together(choices: Sequence[Choice]) -> Guess:
    """Join several files' choices for one setting."""
    names = list(dict.fromkeys(it.field.name for it in choices))
    others = dict.fromkeys(name for it in choices for name in it.others if name not in names)
    remark = f"or {listing(others, 3)}" if others else ""
    return Guess(one_or_all(names), remark, any(it.doubtful for it in choices))


@dataclass
class Draft:
    """A study file in the making: for each step, its keywords in the order that they were found."""

    steps: dict[str, dict[str, Guess]] = field(default_factory=dict)
    found: list[str] = field(default_factory=list)  # what each file was taken for
    consulted: list[Field] = field(default_factory=list)  # used, though no setting names them

    def put(self, step: str, **guesses: object) -> None:
        """Add settings: guesses, choices or plain values. None adds nothing."""
        for key, it in guesses.items():
            if it is not None:
                it = it.guess if isinstance(it, Choice) else it
                self.steps.setdefault(step, {})[key] = it if isinstance(it, Guess) else Guess(it)

    def as_toml(self, folder: Path) -> str:
        lines = [
            "# A study for `feeder-rbf run`. Each section is a function, and its keys are that",
            f"# function's keywords. Look at any line marked {CHECK}, then delete the mark.",
            *(f"# {_one_line(sentence)}" for sentence in self.found),
        ]
        for step, guesses in self.steps.items():
            lines += ["", f"[{step}]"]
            for key, guess in guesses.items():
                line = f"{key} = {_spelled(guess.value, folder)}"
                if len(line) > _WIDTH and isinstance(guess.value, list):
                    items = "".join(f"    {_spelled(it, folder)},\n" for it in guess.value)
                    line = f"{key} = [\n{items}]"
                remark = ": ".join(filter(None, [CHECK * guess.doubtful, _one_line(guess.remark)]))
                first, *rest = line.split("\n")
                block = [first + (remark and f"  # {remark}"), *rest]
                lines += [it if guess.used else f"# {it}" for it in block]
        return "\n".join(lines) + "\n"


def _one_line(text: str) -> str:
    return "".join(it if it.isprintable() else " " for it in text)


def _from(folder: Path, file: Path) -> Path:
    """Name a file that lies near the study so that the two can move together."""
    near = any(file.is_relative_to(it) and it != it.parent for it in [folder, *folder.parents][:3])
    return Path(os.path.relpath(file, folder)) if near else file


def _spelled(value: object, folder: Path) -> str:
    if isinstance(value, Url):
        value = value.to_save(value.file and _from(folder, value.file.resolve()))
    if isinstance(value, Path):
        value = _from(folder, value.resolve()).as_posix()
    if isinstance(value, list):
        return f"[{', '.join(_spelled(item, folder) for item in value)}]"
    if isinstance(value, dict):
        keys = [
            it if re.fullmatch(r"[\w-]+", it, re.ASCII) else _spelled(it, folder) for it in value
        ]
        pairs = zip(keys, value.values(), strict=True)
        return f"{{ {', '.join(f'{key} = {_spelled(it, folder)}' for key, it in pairs)} }}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
