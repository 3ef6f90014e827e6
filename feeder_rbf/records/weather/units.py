"""Units of wind speed, and whose word settles a file's."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from feeder_rbf._errors import InputError, setting
from feeder_rbf._results import warning

MPH_PER = {
    "mph": 1.0,
    "knots": 1852 / 1609.344,
    "km/h": 1000 / 1609.344,
    "m/s": 3600 / 1609.344,
    "tenths-m/s": 360 / 1609.344,
}
_SPELLINGS = {
    "mph": "mph|mi/h",
    "knots": "knots?|kts?|kn",
    "km/h": "km[/ ]?hr?|kph|kmph",
    "m/s": "m[/ ]?s|mps|m ?s-1",
}
# Nearly every station's median day peaks between these speeds, in mph. Taking m/s for mph, or
# the reverse, moves the usual 16 to 26 outside them.
_USUAL_PEAK, _POSSIBLE_PEAK = (12, 34), (10, 38)
_FASTEST_MPH = 200


@dataclass(frozen=True)
class Unit:
    """What a file shows of its own unit."""

    name: str | None = None
    is_guess: bool = False
    hint: str = ""


def unit_in_header(header: str) -> str | None:
    """Return the unit that ends a header such as `gust_mph` or `Wind (m/s)`."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|_", " ", header).lower()
    for name, spellings in _SPELLINGS.items():
        if re.search(rf"\b(?:{spellings})\W*$", text) and not re.search(r"tenth|0\.1", text):
            return name
    return None


def stated_units(given: Sequence[str], files: Sequence[str]) -> tuple[str | None, dict[str, str]]:
    """Return the unit given for files in general, and those given as FILE=UNIT."""
    general: set[str] = set()
    by_file: dict[str, str] = {}
    for item in given:
        name, _, unit = (part.strip() for part in item.rpartition("="))
        named = [it for it in files if name in (it, Path(it).name, Path(it).stem)]
        named = named or [it for it in files if name and Path(it).match(name)]
        if name and not named:
            raise InputError(f"{setting('wind_unit')}: {name!r} is none of the weather files.")
        by_file |= dict.fromkeys(named, _checked(unit))
        general |= set() if name else {_checked(unit)}
    if len(general) > 1:
        raise InputError(f"Say which file has which unit, as in {_insisting(files[0], 'm/s')}.")
    return next(iter(general), None), by_file


def _checked(unit: str) -> str:
    for name in MPH_PER:
        if re.fullmatch(_SPELLINGS.get(name, name), unit.lower()):
            return name
    raise InputError(f"{setting('wind_unit')} must be one of {', '.join(MPH_PER)}, not {unit!r}.")


def settle_unit(own: Unit, general: str | None, is_spare: bool, file: str, notes: list[str]) -> str:
    """Choose between a file's unit and the general one, which `is_spare` if no file needs it."""
    if own.name is None:
        if general is None:
            raise InputError(
                f"{file} does not say in what unit its wind speeds are. Give {setting('wind_unit')}"
                f" with one of {', '.join(MPH_PER)}.{own.hint}"
            )
        return general
    if general is None or general == own.name or not is_spare:
        if own.is_guess or general not in (None, own.name):
            notes.append(f"{file} is read in {own.name}, as it shows.{own.hint}")
        return own.name
    if own.is_guess:
        notes.append(warning(f"{file} is read in {general}, but looks like {own.name}.{own.hint}"))
        return general
    insisting = _insisting(file, general)
    notes.append(warning(f"{file} shows that it is in {own.name}. {insisting} overrules that."))
    return own.name


def plausible(mph: np.ndarray, unit: str, file: str, notes: list[str]) -> np.ndarray:
    """Leave out speeds that no wind has."""
    impossible = mph > _FASTEST_MPH
    if impossible.sum() > max(np.count_nonzero(mph >= 0) / 2, 1):
        raise InputError(
            f"{file}: read in {unit}, most wind speeds are over {_FASTEST_MPH} mph. Check"
            f" {setting('wind_unit')}, and the column."
        )
    if impossible.any():
        notes.append(
            warning(
                f"{file}: wind speeds of over {_FASTEST_MPH} mph, taken as unreported:"
                f" {impossible.sum():,}, up to {np.nanmax(mph) / MPH_PER[unit]:,g} {unit}."
            )
        )
    return np.where(impossible | (mph < 0), np.nan, mph)


def check_usual_peak(
    peaks: np.ndarray, unit: str, file: str, notes: list[str], *, strict: bool
) -> None:
    """Warn if the days' peaks, in mph, would be likelier in another unit; if `strict`, refuse."""
    low, high = _USUAL_PEAK
    if len(peaks) < 30 or low <= (median := np.median(peaks)) <= high:
        return
    fits = [it for it, mph in MPH_PER.items() if low <= median * mph / MPH_PER[unit] <= high]
    problem = (
        f"{file}: read in {unit}, the wind peaks at {median:.1f} mph on a median day, where"
        f" {low} to {high} is usual. Check {setting('wind_unit')}"
        + (f": {' or '.join(fits)} would fit." if fits else ".")
    )
    if strict and not _POSSIBLE_PEAK[0] <= median <= _POSSIBLE_PEAK[1]:
        raise InputError(f"{problem} If it is right, give {_insisting(file, unit)}.")
    notes.append(warning(problem))


def _insisting(file: str, unit: str) -> str:
    return setting("wind_unit", f"{Path(file).name}={unit}")
