"""How numbers, counts and lists are spelled, in messages and on pages alike."""

import math
from collections.abc import Callable, Iterable, Sequence

GAP = "\N{EN DASH}"
CURRENCY = "$"
_MOST_DECIMALS = 6
_FEW_NAMES = 12


def _is_gap(value: object) -> bool:
    try:
        return not math.isfinite(value)  # type: ignore[arg-type]
    except TypeError:  # None, or pandas' NA
        return True


def whole(value: float) -> str:
    return GAP if _is_gap(value) else f"{value:z,.0f}"


def rounded(value: float, digits: int = 3) -> float:
    """Round to so many significant digits."""
    return float(f"{value:.{digits}g}")


def figure(value: float, digits: int = 3, *, like: float | None = None) -> str:
    """Give so many significant digits, or all those before the point. Next to nothing is 0.

    With `like`, give the decimals that that number would have, as the ends of its interval should.
    """
    if _is_gap(value):
        return GAP
    size = abs(rounded(like or value, digits))
    decimals = digits - 1 - math.floor(math.log10(size)) if 0 < size < math.inf else 0
    if round(size, _MOST_DECIMALS) == 0:
        decimals = 0
    return f"{value:z,.{min(max(decimals, 0), _MOST_DECIMALS)}f}"


def rough(value: float) -> str:
    """Give three digits only, for a large estimate."""
    return GAP if _is_gap(value) else figure(rounded(value))


def uncertain(value: float, like: float | None = None) -> str:
    """Give two digits of an estimate, or three from 100 up. `like` is as for `figure`."""
    size = abs(like or value)
    if 1000 <= size < math.inf:
        value = round(float(value), 2 - int(math.log10(size)))
    return figure(value, 2, like=size)


def exact(value: float) -> str:
    """Spell a number that was stated, or an axis's tick, without rounding it."""
    return f"{value:,.10g}"


def exact_amount(value: float) -> str:
    """Spell a stated price: cents take two places, and a fraction of a cent is kept."""
    is_in_cents = value % 1 != 0 and round(value, 2) == value
    return f"{value:,.2f}" if is_in_cents else exact(value)


def significant(value: float, digits: int = 4) -> str:
    """Spell a score of any size: one far from the usual takes an exponent. A year has no comma."""
    if _is_gap(value):
        return GAP
    if value == 0:
        return "0"
    if not 1e-5 <= abs(value) < 1e6:
        return f"{value:.{digits - 1}e}"
    separator = "," if abs(value) >= 10_000 else ""
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value))))
    return f"{value:{separator}.{decimals}f}"


def measurement(value: float, digits: int = 3) -> str:
    """Spell an input's value. It may be a year, so it has no commas below 10,000."""
    if abs(value) >= 10_000:
        return whole(value)
    has_no_decimals = abs(value) >= 10 ** (digits - 1)
    return f"{value:.0f}" if has_no_decimals else f"{rounded(value, digits):g}"


def percent(share: float) -> str:
    return GAP if _is_gap(share) else f"{share:,.0%}"


def exact_percent(share: float) -> str:
    """Spell a share that was stated, such as an interval's level, without rounding it."""
    return f"{100 * share:g}%"


def chance(share: float) -> str:
    """Never call what is only likely certain."""
    return "under 1%" if share < 0.01 else "over 99%" if share > 0.99 else f"{share:.0%}"


def money(value: float, currency: str, spell: Callable[[float], str] = whole) -> str:
    """Put a sign hard against an amount, and a code such as CAD apart from it."""
    if _is_gap(value):
        return GAP
    minus = "-" if value < 0 else ""
    space = "\N{NO-BREAK SPACE}" if currency[-1:].isalpha() else ""
    return f"{minus}{currency}{space}{spell(abs(value))}"


def short_money(value: float, currency: str) -> str:
    return money(value, currency, _in_millions)


def _in_millions(size: float) -> str:
    size = rounded(size)
    if size >= 1e9:
        return f"{figure(size / 1e9)}bn"
    if size >= 1e6:
        return f"{figure(size / 1e6)}M"
    return whole(size) if size >= 10 else figure(size)


def day(value: object) -> str:
    """Spell a period's label, leaving out a time of midnight."""
    return str(value).split(" 00:00")[0]


def shortened(text: str, width: int) -> str:
    return text if len(text) <= width else text[: width - 1] + "\N{HORIZONTAL ELLIPSIS}"


def capitalised(text: str) -> str:
    """Raise the first letter and, unlike `str.capitalize`, leave the others."""
    return text[:1].upper() + text[1:]


def with_noun(number: str, noun: str) -> str:
    """Make the noun agree with a number as it is shown."""
    return f"{number} {noun}" if number == "1" else f"{number} {noun}s"


def counted(count: float, noun: str) -> str:
    return with_noun(exact(count), noun)


def expected_count(mean: float, noun: str) -> str:
    """Spell a forecast of a count, which has a decimal while it is small."""
    if mean < 0.05:
        return f"under 0.1 {noun}s"
    return with_noun(whole(mean) if mean >= 10 else f"{mean:.1f}", noun)


def rows(count: int) -> str:
    return counted(count, "row")


def joined(words: Iterable[str], conjunction: str = "and") -> str:
    *others, last = words
    return f"{', '.join(others)} {conjunction} {last}" if others else last


def listing(names: Iterable[object], limit: int = 12) -> str:
    """Quote up to `limit` names for a message. Of more, only a few are worth reading."""
    texts = [str(name) for name in names]
    shown = texts if len(texts) <= limit else texts[: min(limit, _FEW_NAMES)]
    quoted = [repr(text if len(text) <= 60 else text[:57] + "...") for text in shown]
    return first_few(quoted, len(texts))


def first_few(parts: Sequence[str], total: int) -> str:
    """Join the phrases that stand for the first few of `total` things."""
    shown = ", ".join(parts)
    return f"{shown} and {total - len(parts):,} more" if total > len(parts) else shown
