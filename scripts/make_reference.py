"""Write the end of docs/reference.md from the declared options: `python -m scripts.make_reference`.

The text above the page's mark is written by hand, and is kept.
"""

import re
from collections.abc import Container, Iterable
from enum import EnumType
from pathlib import Path
from typing import Any, get_type_hints

import typer

from feeder_rbf.cli import app
from feeder_rbf.settings.reading import SheetReading
from feeder_rbf.study.study_file import KEYS, MODELS

PAGE = Path(__file__).parents[1] / "docs" / "reference.md"
MARK = "<!-- scripts/make_reference.py writes all that follows. -->"

_COMMANDS: dict[str, Any] = typer.main.get_command(app).commands  # type: ignore[attr-defined]
_OPTIONS = "Option", "Default", "Meaning"
_LOGS = "prepare", "indices"


def page() -> str:
    first, second = (_rows(_COMMANDS[name]) for name in _LOGS)
    shared = _rows(_COMMANDS["train"], only=SheetReading.model_fields)
    of_logs = [row for row in first if row in second and row not in shared]
    parts = [PAGE.read_text(encoding="utf-8").partition(MARK)[0] + MARK, "## Options"]
    for name, command in _COMMANDS.items():
        rows = _rows(command)
        arguments = [it for it in command.params if it.param_type_name == "argument"]
        usage = " ".join(["feeder-rbf", name, *(it.metavar for it in arguments)])
        also = ["[the log options](#log-options)"] * (name in _LOGS)
        also += ["[the reading options](#reading-options)"] * (shared[0] in rows)
        said = f"`{usage}`: {' '.join(command.help.split())}"
        said += f" It also takes {' and '.join(also)}." * bool(also)
        own = [row for row in rows if row not in shared + of_logs * (name in _LOGS)]
        parts += [f"### {name}", said, _table(_OPTIONS, own)]
    parts += ["### Log options", "For `prepare` and `indices`.", _table(_OPTIONS, of_logs)]
    parts += ["### Reading options", "`init`, `prepare` and `indices` have no `--sheet`."]
    parts += [_table(_OPTIONS, shared), "### Study keys"]
    parts += [
        "A section takes its command's options, less the outputs and what an earlier step settles,"
        " such as the model. These keys are no command's options:"
    ]
    parts += [_table(("Section", "Key", "Meaning"), _study_keys())]
    return "\n\n".join(parts) + "\n"


def _rows(command: Any, only: Container[str] | None = None) -> list[tuple[str, ...]]:
    rows: list[tuple[str, ...]] = []
    types = get_type_hints(command.callback)
    for it in command.params:
        if only is not None and it.name not in only:
            continue
        if it.param_type_name == "argument":
            rows.append((f"`{it.metavar}`", "Required", it.help))
            continue
        choices: Any = types[it.name] if isinstance(types[it.name], EnumType) else ()
        value = "|".join(choices) or it.metavar or ""
        spelled = f"{', '.join([*it.opts, *it.secondary_opts])} {value}".strip()
        shown = "" if it.default is None or it.default is False else f"`{it.default}`"
        rows.append((f"`{spelled}`", "Required" if it.required else shown, it.help))
    return rows


def _study_keys() -> Iterable[tuple[str, ...]]:
    for section, keys in KEYS.items():
        command = _COMMANDS.get(section)
        flags = {it.name for it in command.params if it.opts[0][0] == "-"} if command else ()
        for key in keys:
            if key not in flags:
                yield (
                    f"`[{section}]`",
                    f"`{key}`",
                    str(MODELS[section].model_fields[key].description),
                )


def _table(header: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> str:
    lines = [header, ("---",) * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(_cell, line))} |" for line in lines)


def _cell(text: str) -> str:
    # Outside code, a pair of stars would be emphasis.
    text = re.sub(r"(`[^`]*`)|\*", lambda it: it[1] or r"\*", " ".join(text.split()))
    return text.replace("|", r"\|")


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
