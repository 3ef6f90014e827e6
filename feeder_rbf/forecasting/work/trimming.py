"""What the user says of trims: the age that they set back, their causes, perhaps their effect."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from feeder_rbf._errors import InputError, setting
from feeder_rbf.model.model import FeederModel
from feeder_rbf.options.commands import OutlookOptions
from feeder_rbf.options.declaration import refusal
from feeder_rbf.panel.roles import Roles, listed
from feeder_rbf.tables.names import matching

Figures = float | str | Sequence[float | str]
"""Numbers as a user gives them: one, a list, or `0.7,1,130%`."""

OLDEST_AGE = 100
_ASSUMED_YEARS = 10


@dataclass(frozen=True)
class Trimming:
    column: str
    causes: Sequence[str] = ()
    assumed: Sequence[float] | None = None  # the rate at each age from 0, in any unit


def figures_in(name: str, given: Figures) -> list[float]:
    parts = [it for one in np.atleast_1d(np.array(given, object)) for it in str(one).split(",")]
    try:
        return [float(it.strip().removesuffix("%")) / (100 if "%" in it else 1) for it in parts]
    except ValueError:
        raise InputError(f"{setting(name)} is {given!r}. Give numbers, between commas.") from None


def assumed_curve(given: Figures) -> list[float]:
    """Read a stated effect: a rise for each year, or the rate at each age from 0."""
    rates = figures_in("trim_effect", given)
    if len(rates) == 1 and 0 <= rates[0] < 1:
        return [(1 + rates[0]) ** age for age in range(_ASSUMED_YEARS + 1)]
    rising = 1 < len(rates) <= OLDEST_AGE and rates[0] > 0 and (np.diff(rates) >= 0).all()
    if not (rising and np.isfinite(rates[-1])):
        wanted = "a yearly rise such as 6%, or rates that rise with age from 0, such as 1,1.1,1.3"
        raise refusal("trim_effect", given, wanted)
    return rates


def roles_for_work(
    model: FeederModel, trimming: Trimming | None, options: OutlookOptions
) -> tuple[Roles, Trimming | None]:
    """Check that the model can follow work. Return roles in which the trims' column ages."""
    roles, ageing, weather = model.roles, options["ageing"], options["weather"]
    if roles.exposure is None:
        raise InputError(
            "A plan needs each feeder's miles, and this model has none. Train it with"
            f" {setting('exposure')}, adding {setting('target_is_rate')} if the target is failures"
            " a mile."
        )
    if trimming is None:
        return roles.stated(ageing, weather), None
    trim = trimming.column
    if trimming.assumed is not None and not matching(trim, roles.features):
        roles = replace(roles, features=(*roles.features, trim))
    try:
        (trim,) = roles.find_numbers("trim", [trim])
    except InputError as error:
        way_out = f"To plan with a column that it lacks, state {setting('trim_effect')}."
        raise InputError(f"{error} {way_out}") from None
    if trim in model.roles.features:
        feature, pace = model.encoder.number(trim), roles.ageing.get(trim, 1)
        if feature.low < 0 or feature.upper_decile > OLDEST_AGE * pace:
            raise InputError(
                f"{setting('trim')} must be years since trimming, but {trim!r} runs from"
                f" {feature.low:g} to {feature.high:g}. Train on a column that is 0 after a trim"
                " and grows by 1 a year."
            )
    aged = [it for it in roles.ageing if it in roles.numbers] if ageing is None else listed(ageing)
    return roles.stated([trim, *(aged or [])], weather), replace(trimming, column=trim)
