"""Matching the names of columns, sheets and feeders whatever their case or spacing."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from feeder_rbf._errors import InputError, did_you_mean, setting
from feeder_rbf._formatting import listing

_LOOKALIKES = {
    **dict.fromkeys(map(ord, "\u2010\u2011\u2012\u2013\u2014\u2212"), "-"),
    **dict.fromkeys(map(ord, "\u2018\u2019"), "'"),
    **dict.fromkeys(map(ord, "\u00ad\u200b\u200c\u200d\u200e\u200f\u2060\ufeff")),
}
# A space between digits stays: "Elm 1 12" and "Elm 11 2" are different feeders.
_NEEDLESS_SPACE = re.compile(r" (?:(?<!\d )|(?!\d))")


def name_key(text: object) -> str:
    """Return what all spellings of a name share, when they differ only in case or spacing."""
    return _key(str(text))


@lru_cache(maxsize=65_536)
def _key(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_LOOKALIKES)
    text = _NEEDLESS_SPACE.sub("", " ".join(text.casefold().split()))
    # An id that passed through a column of floats gains ".0".
    return text[:-2] if text.endswith(".0") and text[:-2].isdigit() else text


def column_key(text: object) -> str:
    """Like `name_key`, and an underscore counts as a space."""
    return name_key(str(text).replace("_", " "))


def matching(name: str, choices: Iterable[str]) -> list[str]:
    """Return the choices spelled exactly as `name`, or failing that, nearly."""
    choices, key = list(choices), column_key(name)
    exact = [choice for choice in choices if choice == name]
    return exact or [choice for choice in choices if column_key(choice) == key]


def quoted(name: str) -> str:
    """Spell a name so that `split_names` keeps it whole."""
    return '"{}"'.format(name.replace('"', '""')) if "," in name else name


def no_such_column(source: str, name: str, choices: Iterable[str]) -> InputError:
    choices = list(choices)
    text = f"{source} has no column {name!r}.{did_you_mean(name, choices)}"
    text += f" Its columns are {listing(choices, 30)}."
    if len(choices) <= 2 or any(re.search("[;|]", choice) for choice in choices):
        text += f" If it is split in the wrong places, give {setting('separator')}."
    return InputError(text)
