"""The one matcher of names, be they of feeders, stations, remedies, columns or sheets."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, did_you_mean, setting
from feeder_rbf._formatting import listing

_LOOKALIKES = {
    **dict.fromkeys(map(ord, "\u2010\u2011\u2012\u2013\u2014\u2212"), "-"),
    **dict.fromkeys(map(ord, "\u2018\u2019"), "'"),
    **dict.fromkeys(map(ord, "\u00ad\u200b\u200c\u200d\u200e\u200f\u2060\ufeff")),
}
# A space between digits stays: "Elm 1 12" and "Elm 11 2" are different feeders.
_NEEDLESS_SPACE = re.compile(r" (?:(?<!\d )|(?!\d))")
# Not % or $, which tell one column from another.
_PUNCTUATION = re.compile(r"""[-\u2010-\u2014\u2212_/\\:|+.,;'\u2018\u2019"#()\[\]]""")


def name_key(text: object) -> str:
    """Return what all spellings of a name share, when they differ only in case or spacing."""
    return _key(str(text))


def are_among(keys: Iterable[str], others: Iterable[str]) -> np.ndarray:
    """Mark the keys that are among the others. Arrow would convert those one at a time."""
    return pd.Index(keys, dtype=object).isin(pd.Index(others, dtype=object))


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


def loose_key(text: object) -> str:
    """Like `name_key`, and punctuation counts as a space. Two known names may share one."""
    spaced = _PUNCTUATION.sub(" ", re.sub(r"^(\d+)\.0$", r"\1", str(text)))
    # Punctuation alone, such as "#", is a name too.
    return name_key(spaced) or name_key(text)


def _unpadded_key(text: object) -> str:
    """Like `loose_key`, and a number lacks the leading zeros that a spreadsheet drops."""
    key = loose_key(text)
    return key.lstrip("0") if key.isdecimal() else key


def match_names(names: Iterable[object], known: Iterable[object]) -> np.ndarray:
    """Return for each name the position of the one known name that it fits, or -1.

    The closest spelling wins. Letters and digits must agree, and a name that fits two is neither.
    """
    names, known = list(names), list(known)
    found = np.full(len(names), -1, dtype=np.int32)
    for key in (str, name_key, loose_key, _unpadded_key):
        unmatched = np.flatnonzero(found < 0)
        if not (len(unmatched) and known):
            break
        positions: dict[str, int] = {}
        for position, name in enumerate(known):
            first = positions.setdefault(key(name), position)
            if first not in (position, -1) and name_key(known[first]) != name_key(name):
                positions[key(name)] = -1
        found[unmatched] = [positions.get(key(names[at]), -1) for at in unmatched]
    return found


def matching(name: str, choices: Iterable[str]) -> list[str]:
    """Return the choices spelled exactly as `name`, or failing that, nearly."""
    choices = list(choices)
    for key in (str, column_key):
        if found := [choice for choice in choices if key(choice) == key(name)]:
            return found
    found = [choice for choice in choices if loose_key(choice) == loose_key(name)]
    return found if len(found) == 1 else []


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
