"""Units of wind speed."""

import re

from feeder_rbf._errors import InputError

MPH_PER = {
    "mph": 1.0,
    "knots": 1852 / 1609.344,
    "km/h": 1000 / 1609.344,
    "m/s": 3600 / 1609.344,
    "tenths-m/s": 360 / 1609.344,
}
_SPELLINGS = {
    "mph": "mph",
    "knots": "knots?|kts?|kn",
    "km/h": "km[/ ]?hr?|kph|kmph",
    "m/s": "m[/ ]?s|mps",
}


def checked_unit(unit: str | None) -> str | None:
    if unit is None or unit.lower() in MPH_PER:
        return unit and unit.lower()
    for name, spellings in _SPELLINGS.items():
        if re.fullmatch(spellings, unit.lower()):
            return name
    raise InputError(f"--wind-unit must be one of {', '.join(MPH_PER)}, not {unit!r}.")


def unit_in_header(header: str) -> str | None:
    """Return the unit that ends a header such as `gust_mph` or `Wind (m/s)`."""
    text = header.lower().replace("_", " ")
    for name, spellings in _SPELLINGS.items():
        if re.search(rf"\b(?:{spellings})\W*$", text) and not re.search(r"tenth|0\.1", text):
            return name
    return None


def stated_unit(unit: str | None, source: str, hint: str = "") -> str:
    """Return the unit that the user gave for a file that does not reveal its own, or ask."""
    if unit is None:
        raise InputError(
            f"{source} does not say in what unit its wind speeds are. Give --wind-unit with one"
            f" of {', '.join(MPH_PER)}.{hint}"
        )
    return unit
