"""A planner's request, checked."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from feeder_rbf._errors import InputError, did_you_mean, setting
from feeder_rbf.model.model import FeederModel
from feeder_rbf.options.commands import PlanOptions
from feeder_rbf.options.declaration import refusal
from feeder_rbf.panel.roles import Names, Roles, listed
from feeder_rbf.planning.costs import OLDEST_AGE
from feeder_rbf.planning.fleet import Fleet
from feeder_rbf.planning.money import amount
from feeder_rbf.tables import name_key
from feeder_rbf.tables.names import matching

Figures = float | str | Sequence[float | str]
"""Numbers as a user gives them: one, a list, or `0.7,1,130%`."""

MOST_MONEY = 1e15
GOALS = {
    "failures": "failures",
    "customers": "customer_interruptions",
    "minutes": "customer_minutes",
}
_MOST_SCENARIOS = 9
_ASSUMED_YEARS = 10


@dataclass(frozen=True)
class Request:
    budgets: Sequence[float]  # one for every year, or one for each
    cost_per_mile: float | str | None  # a figure, a column, or None with a table of costs
    n_years: int
    objective: str
    scenarios: Sequence[float]  # in rising order, 1 among them
    assumed: Sequence[float] | None  # the rate at each age from 0, in any unit
    causes: Sequence[str]
    must_trim: Sequence[str]  # NAME, or NAME=YEAR
    max_cycle: int | None
    overdue_after: int | None
    history: bool
    gap: float
    seconds: float

    def __post_init__(self) -> None:
        cost = self.cost_per_mile
        if len(self.budgets) not in (1, self.n_years):
            raise InputError(
                f"{setting('budget')} is given {len(self.budgets)} times, and"
                f" {setting('years')} is {self.n_years}."
                " Give it once for all years, or once for each."
            )
        for budget in self.budgets:
            _check("budget", budget, 0 <= budget <= MOST_MONEY, "an amount from 0 to 1e15")
        if isinstance(cost, float):
            _check("cost_per_mile", cost, 0 < cost <= MOST_MONEY, "an amount above 0")
        for multiple in self.scenarios:
            _check(
                "scenarios", multiple, 0 <= multiple <= 20, "multiples up to 20, as in 0.7,1,1.3"
            )
        if len(self.scenarios) > _MOST_SCENARIOS:
            raise InputError(f"Give {setting('scenarios')} at most {_MOST_SCENARIOS} multiples.")

    @property
    def goal(self) -> str:
        return GOALS[self.objective]


def request_in(options: PlanOptions) -> Request:
    price, scenarios, effect = (
        options["cost_per_mile"],
        options["scenarios"],
        options["trim_effect"],
    )
    if (price is None) == (options["costs"] is None):
        raise InputError(f"Give either {setting('cost_per_mile')} or {setting('costs')}.")
    return Request(
        budgets=budgets_in(options["budget"]),
        cost_per_mile=None if price is None else amount(price),
        n_years=options["years"],
        objective=options["objective"],
        scenarios=sorted({1.0, *figures_in("scenarios", 1 if scenarios is None else scenarios)}),
        assumed=None if effect is None else assumed_curve(effect),
        causes=listed(options["trim_causes"]) or [],
        must_trim=[
            it for names in listed(options["must_trim"]) or [] for it in listed(names) or []
        ],
        max_cycle=options["max_cycle"],
        overdue_after=options["overdue_after"],
        history=not options["no_history"],
        gap=options["gap"],
        seconds=options["time_limit"],
    )


def _check(name: str, value: object, right: bool, wanted: str) -> None:
    if not right:
        raise refusal(name, value, wanted)


def budgets_in(given: Figures) -> list[float]:
    budgets = [amount(it) for it in np.atleast_1d(np.array(given, object))]
    for budget in budgets:
        _check("budget", budget, isinstance(budget, float), "one amount, such as 500000 or 9M")
    return list(map(float, budgets))


def figures_in(name: str, given: Figures) -> list[float]:
    parts = [it for one in np.atleast_1d(np.array(given, object)) for it in str(one).split(",")]
    try:
        return [float(it.strip().removesuffix("%")) / (100 if "%" in it else 1) for it in parts]
    except ValueError:
        raise InputError(f"{setting(name)} is {given!r}. Give numbers, between commas.") from None


def assumed_curve(given: Figures) -> list[float]:
    """Read a stated effect: a rise for each year, or the rate at each age from 0."""
    rates = figures_in("trim_effect", given)
    wanted = "a yearly rise such as 6%, or rates that rise with age from 0, such as 1,1.1,1.3"
    if len(rates) == 1:
        _check("trim_effect", given, 0 <= rates[0] < 1, wanted)
        return [(1 + rates[0]) ** age for age in range(_ASSUMED_YEARS + 1)]
    rising = 1 < len(rates) <= OLDEST_AGE and rates[0] > 0 and (np.diff(rates) >= 0).all()
    _check("trim_effect", given, bool(rising and np.isfinite(rates[-1])), wanted)
    return rates


def planning_roles(
    model: FeederModel, trim: str, ageing: Names, weather: Names, *, assumed: bool
) -> tuple[Roles, str]:
    """Check that the model can plan at all. Return roles in which `trim` ages, and its name."""
    roles = model.roles
    if roles.exposure is None:
        raise InputError(
            "A plan needs each feeder's miles, and this model has none. Train it with"
            f" {setting('exposure')}, adding {setting('target_is_rate')} if the target is failures"
            " a mile."
        )
    if assumed and not matching(trim, roles.features):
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
    return roles.stated([trim, *(aged or [])], weather), trim


def must_trims(entries: Sequence[str], fleet: Fleet) -> tuple[np.ndarray, np.ndarray]:
    """Mark the feeders to trim in some year, and those for a named year. Booked trims count."""
    places, is_open = {key: at for at, key in enumerate(fleet.first.feeders.keys)}, fleet.open
    must, must_in = np.zeros(len(places), bool), np.zeros(is_open.shape, bool)
    for entry in entries:
        name, year, chosen = entry, None, np.ones(len(fleet.years), bool)
        if name_key(entry) not in places and "=" in entry:
            name, year = map(str.strip, entry.rsplit("=", 1))
            chosen = (fleet.years.astype(str) == year) | (fleet.labels.astype(str) == year)
        if (place := places.get(name_key(name))) is None:
            raise InputError(
                f"{setting('must_trim')} names {name!r}, which is no feeder in the table."
                + did_you_mean(name, fleet.names)
            )
        if not chosen.any():
            raise InputError(
                f"{setting('must_trim')} {entry!r} is outside the plan, which covers"
                f" {', '.join(map(str, fleet.labels))}. Change that year,"
                f" {setting('start')} or {setting('years')}."
            )
        if (fleet.booked[place] & chosen).any() or not fleet.miles[place].any():
            continue
        if not (is_open[place] & chosen).any():
            raise InputError(
                f"{setting('must_trim')} {entry!r} cannot be done: the table has that feeder"
                " entering service, or already trimmed, in a later year."
            )
        must[place] = True
        must_in[place] |= chosen & (year is not None)
    return must, must_in
