"""Settings in a TOML file: a section of a study, or a `config` file with the same keys."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from feeder_rbf._errors import InputError, did_you_mean, setting
from feeder_rbf._files import decode_text
from feeder_rbf.settings.base import Settings, as_flag
from feeder_rbf.settings.records import LogSettings, PrepareSettings

Section = TypeVar("Section", bound=Settings)
Logs = TypeVar("Logs", bound=LogSettings)

# A line pasted from a web page has no-break spaces, which TOML does not allow.
_PASTED_SPACE = re.compile(r"(?m)^\xa0+|\xa0+(?==)|(?<==)\xa0+|\xa0+$")


class UnknownKey(InputError):
    def __init__(self, message: str, key: str = "") -> None:
        super().__init__(message)
        self.key = key


def read_toml(path: Path, encoding: str | None = None) -> tuple[dict[str, Any], str]:
    """Return what a TOML file says, and its text."""
    text, _ = decode_text(path.read_bytes(), encoding, str(path))
    text = _PASTED_SPACE.sub(" ", "\n".join(text.splitlines()))
    try:
        return tomllib.loads(text), text
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Put text in straight quotes, and a Windows path"
            " in single ones."
        ) from None


def keys_of(model: type[Settings]) -> list[str]:
    """Name the fields that a file may set. Outputs are the command's own."""
    return [name for name in model.model_fields if model.kind(name).file != "output"]


def field_for(key: str, model: type[Settings]) -> tuple[str, bool] | None:
    """Find the field that has a key among its flags, and tell whether the key negates it."""
    spelled = as_flag(key.lower().strip("_-"))
    for name in model.model_fields:
        for flag in model.flags(name):
            on, _, off = flag.partition("/")
            if spelled in (on, off):
                return name, spelled == off
    return None


def read_section(
    given: Mapping[str, Any], model: type[Section], keys: list[str], path: Path, section: str = ""
) -> Section:
    """Read a section's lines, which may set only the fields in `keys`."""
    place, keywords = f"{path}, [{section}]" if section else str(path), {}
    for key, value in given.items():
        name, negated = field_for(key, model) or ("", False)
        if name and model.kind(name).file == "output":
            raise InputError(f"{place} cannot name an output, as {key!r} does. The command does.")
        if name not in keys:
            raise UnknownKey(f"{place} has no key {key!r}.", key)
        keywords[name] = not value if negated and isinstance(value, bool) else value
    try:
        return model.of(keywords, path.parent)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def with_config(settings: Logs) -> Logs:
    """Add what the `config` file says, where the settings themselves are silent.

    One file serves `prepare` and `indices`, so the second passes over keys that it lacks.
    """
    if (path := settings.config) is None:
        return settings
    document = read_toml(path, settings.encoding)[0]
    section = next((name for name in document if name.lower() == "prepare"), "")
    keys = [name for name in keys_of(PrepareSettings) if name != "config"]
    try:
        saved = read_section(document.get(section, document), PrepareSettings, keys, path, section)
    except UnknownKey as error:
        hint = did_you_mean(error.key, (as_flag(name).lstrip("-") for name in keys))
        raise InputError(
            f"{error}{hint} The keys of {setting('config')} are the options' names, such as"
            " outage-feeder, with no [sections] but a study's."
        ) from None
    return settings.among(saved, settings)
