"""The error for a user's mistake, and how a message names a setting."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches

Speller = Callable[[str, object], str]


class InputError(ValueError):
    """Bad input. The message names the cause and the way out; commands show no traceback."""


def _as_keyword(name: str, value: object) -> str:
    return f"{name}=" if value is None else f"{name}={value!r}"


_speller: ContextVar[Speller] = ContextVar("speller", default=_as_keyword)


def setting(name: str, value: object = None) -> str:
    """Spell a function's keyword, and perhaps a value for it, as this user would type them.

    `setting("day_first", True)` is `day_first=True` in Python and `--day-first` in a command.
    """
    return _speller.get()(name, value)


@contextmanager
def spelling(speller: Speller) -> Iterator[None]:
    """Have `setting` spell another way, for the command line or a study file."""
    token = _speller.set(speller)
    try:
        yield
    finally:
        _speller.reset(token)


def did_you_mean(name: str, choices: Iterable[str]) -> str:
    """Return a sentence, with a leading space, that names the nearest choice; or nothing."""
    by_folded = {choice.casefold(): choice for choice in choices}
    near = get_close_matches(name.casefold(), by_folded, n=1)
    return f" Did you mean {by_folded[near[0]]!r}?" if near else ""
