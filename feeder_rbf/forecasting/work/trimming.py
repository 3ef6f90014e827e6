"""What the user says of trims: the age that they set back, their causes, perhaps their effect."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from feeder_rbf._errors import InputError, setting
from feeder_rbf.model.model import FeederModel
from feeder_rbf.panel.roles import Roles
from feeder_rbf.settings.base import refusal
from feeder_rbf.settings.modelling import (
    OutlookSettings,
)
from feeder_rbf.tables.names import matching

OLDEST_AGE = 100
_ASSUMED_YEARS = 10


@dataclass(frozen=True)
class Trimming:
    column: str
    causes: Sequence[str] = ()
    assumed: Sequence[float] | None = None  # the rate at each age from 0, in any unit


def assumed_curve(rates: list[float]) -> list[float]:
    """Read a stated effect: a rise for each year, or the rate at each age from 0."""
    if len(rates) == 1 and 0 <= rates[0] < 1:
        return [(1 + rates[0]) ** age for age in range(_ASSUMED_YEARS + 1)]
    rising = 1 < len(rates) <= OLDEST_AGE and rates[0] > 0 and (np.diff(rates) >= 0).all()
    if not (rising and np.isfinite(rates[-1])):
        wanted = "a yearly rise such as 6%, or rates that rise with age from 0, such as 1,1.1,1.3"
        raise refusal("trim_effect", ",".join(f"{rate:g}" for rate in rates), wanted)
    return rates


def roles_for_work(
    model: FeederModel, trimming: Trimming | None, settings: OutlookSettings
) -> tuple[Roles, Trimming | None]:
    """Check that the model can follow work. Return roles in which the trims' column ages."""
    roles, ageing, weather = model.roles, settings.ageing, settings.weather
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
    aged = [name for name in roles.ageing if name in roles.numbers] if ageing is None else ageing
    return roles.stated([trim, *(aged or [])], weather), replace(trimming, column=trim)
