"""A plan's findings, in sentences that can be quoted, and its notes."""

import numpy as np
import pandas as pd

from feeder_rbf._errors import setting
from feeder_rbf._formatting import counted, exact, exact_amount, figure, listing, uncertain, whole
from feeder_rbf._results import Note
from feeder_rbf.forecasting.totals import with_ends
from feeder_rbf.model.size_effects import INDICES
from feeder_rbf.panel.work_kinds import TRIM
from feeder_rbf.planning.effects import yearly_rise
from feeder_rbf.planning.problem import MILES
from feeder_rbf.planning.request import MONEY
from feeder_rbf.planning.rules import limit_name
from feeder_rbf.planning.scenarios import CYCLE, PLAN, WORST, Scenario
from feeder_rbf.planning.system import System

_NAMES = {"failures": "failures", "saifi": "SAIFI", "saidi": "SAIDI"}
_UNITS = {"saidi": " minutes"}
_VALUED = {
    "customer_interruptions": "a customer interruption",
    "customer_minutes": "a customer minute",
    "failures": "a repair",
}
_SOURCES = {
    "learned": "learned from the records",
    "assumed": "assumed, not measured",
    "both": "from the records and the stated effect together",
}
_NEGLIGIBLE = 0.005  # a difference of this share is not worth a sentence
_WORRYING_SHARE = 0.1
# A length is doubted at this many times the system's failures a mile, if it has this much gain.
_UNLIKELY_RATE, _NOTABLE_SHARE = 10, 0.02


def span(base: Scenario) -> str:
    return " to ".join(map(str, dict.fromkeys(base.plan.system.fleet.labels[[0, -1]])))


def budget_sentence(other: Scenario, base: Scenario) -> str:
    """Say what another budget would change."""
    system, row, share = base.plan.system, other.in_brief(base), other.multiple - 1
    changes = []
    for name in [index for index in INDICES.values() if index in row] or ["failures"]:
        figures = np.array([row[column] for column in with_ends(f"{name}_change")])
        change = figures[0]
        size = _with_interval(-figures if change < 0 else figures, _UNITS.get(name, ""))
        changes.append(f"{'raise' if change > 0 else 'lower'} {_NAMES[name]} by {size}")
    budget = "budget" if system.findings else "trimming budget"
    said = (
        f"{'Raising' if share > 0 else 'Cutting'} the {budget}"
        f" by {100 * abs(share):.3g}%, from {figure(base.budgets.mean())} to"
        f" {figure(other.budgets.mean())} a year, would {' and '.join(changes)} in an average year"
        f" of {span(base)}"
    )
    if system.request.trimming:
        said += (
            f", and leave {whole(row['overdue_miles'])} miles overdue in {system.fleet.labels[-1]}"
            f" instead of {whole(base.plan.by_year['overdue_miles'].iloc[-1])}"
        )
    # Of the last measure named above.
    rising = row[f"{name}_change_if_rising"]
    if abs(rising - change) > _WORRYING_SHARE * abs(change):
        said += (
            f". If the rise in failures compounds past {system.held[1]:.2g} years, the oldest"
            f" age on record, {_NAMES[name]} would change by {uncertain(rising, change)}"
            + _UNITS.get(name, "")
        )
    if other.soft_cycle:
        said += (
            f". It cannot pay for a {system.request.max_cycle}-year cycle: up to"
            f" {whole(other.missed_miles.max())} miles would miss that in one year"
        )
    return f"{said}."


def found_sentences(base: Scenario) -> list[str]:
    """State the budget, if it was to be found."""
    request = base.plan.system.request
    if request.budgets:
        return []
    aims = [f"keeps a {request.max_cycle}-year cycle"] if request.max_cycle else []
    for name, target in request.targets.items():
        aims.append(f"holds an average year's expected {_NAMES[name]} to {target:g}")
    return [
        f"The least level budget that {' and '.join(aims)} in {span(base)} is"
        f" {exact_amount(base.budgets[0].round(base.plan.system.decimals))} a year."
    ]


def plan_sentences(base: Scenario) -> list[str]:
    system, yearly = base.plan.system, base.plan.by_year
    goal = system.request.goal
    words = "in outage costs" if goal == MONEY else goal.replace("_", " ")
    work = []
    if system.request.trimming:
        work.append(f"makes {counted(yearly['trims'].sum(), 'trim')}")
    if system.findings:
        work.append(f"puts in {figure(base.plan.usage[:, MILES, 1:].sum())} miles of lasting work")
    subject = "The unfinished plan" if base.unfinished else "The plan"
    if base.stand_in:
        subject = f"The {base.stand_in.lower()} schedule"
    said = [
        f"{subject} for {span(base)} {' and '.join(work)} for"
        f" {figure(yearly['cost'].sum())}, and avoids an expected"
        f" {_with_interval(base.avoided(goal), ' ' + words)} in that time, over no"
        f" {'work' if system.findings else 'trimming'}."
    ]
    indices = [
        f"{_NAMES[name]} is {figure(yearly[name].mean())}{_UNITS.get(name, '')}"
        for name in INDICES.values()
        if name in yearly
    ]
    if indices:
        said.append(
            f"With it, an average year's {' and '.join(indices)}, from these failures alone, over"
            f" {whole(system.customers or 0)} customers."
        )
    if np.isfinite(base.cycle):
        cycle, worst = (uncertain(base.avoided(goal, way)[0]) for way in (CYCLE, WORST))
        said.append(
            f"The same money buys a fixed cycle of {base.cycle:.1f} years, oldest first. That"
            f" would avoid {cycle} {words}, and worst first {worst}."
        )
        ways = {way: base.avoided(goal, way)[0] for way in (PLAN, CYCLE, WORST)}
        if max(ways.values()) > (1 + _NEGLIGIBLE) * ways[PLAN]:
            own, cycle, worst = (
                uncertain(gain + base.outcomes[way].later(goal)) for way, gain in ways.items()
            )
            said[-1] += (
                f" With the years after, the plan avoids {own}, and they {cycle} and {worst}."
            )
    if np.isfinite(cost := base.last_interruption_cost):
        said.append(f"The last customer interruption avoided costs about {figure(cost)}.")
    return said


def trim_sentences(system: System) -> list[str]:
    """State the effect, with its interval, and the plain estimate beside it."""
    effect, evidence, request = system.effect, system.evidence, system.request
    ages, interval, assumed = np.array(system.held), "", request.assumed is not None
    from_causes = f" from {listing(request.causes)}" if request.causes else ""
    if system.error.curve is not None:
        ages, last = evidence.ages[[0, -1]], system.evidence_table.iloc[-1]
        interval = f" (90% interval {last['effect_lower']:.2f} to {last['effect_upper']:.2f})"
    young, old = effect.curve(ages)
    said = [
        f"{'It is assumed, not measured,' if assumed else 'The model has learned'} that a feeder"
        f" fails{from_causes} {old / young:.2f} times as often{interval} at {ages[1]:.2g} years"
        f" since trimming as at {ages[0]:.2g}."
    ]
    if evidence.slope is not None:
        said.append(f"Comparing each feeder only with itself gives {yearly_rise(evidence.slope)}.")
    if evidence.control is not None:
        said.append(
            f"For causes that a trim should not change it gives {yearly_rise(evidence.control)}."
        )
    return said


def remedy_sentences(remedies: pd.DataFrame) -> list[str]:
    said = []
    for row in remedies[remedies["remedy"] != TRIM].itertuples():
        causes = "" if row.causes == "all" else f" from {row.causes}"
        interval = ""
        if not np.isnan(row.effect_lower):
            interval = f" (90% interval {row.effect_lower:.2f} to {row.effect_upper:.2f})"
        said.append(
            f"A mile with {row.remedy} fails{causes} {row.effect:.2f} times as often{interval}:"
            f" {_SOURCES[row.source]}. The plan has {figure(row.miles)} miles of it."
        )
    return said


def money_sentences(base: Scenario, remedies: pd.DataFrame, break_even: float) -> list[str]:
    request = base.plan.system.request
    discount = f"Later years are discounted at {100 * request.discount:g}% a year."
    if request.targets or not (request.values or request.discount):
        return []
    if not request.values:
        return [discount]
    values = ", ".join(
        f"{exact(value)} for {_VALUED[name]}" for name, value in request.values.items()
    )
    said = [f"The values used are {values}. {discount}"]
    benefit, cost = remedies["benefit"].sum(), remedies["cost"].sum()
    if cost > 0:
        said.append(
            f"Over its life the work is worth {uncertain(benefit)} after upkeep, which is"
            f" {benefit / cost:.2f} times its cost."
        )
    if request.goal == MONEY and base.marginal_gain > 1 + _NEGLIGIBLE:
        said.append(f"The last unit of money spent brings back {base.marginal_gain:.2f}.")
    said.append(
        f"Work that pays for itself comes to {uncertain(break_even)} a year. Past that budget, more"
        " money buys less than it costs."
        if break_even > 0
        else "At these values and prices, no work pays for itself."
    )
    return said


def limit_sentences(system: System, limits: pd.DataFrame, share: float) -> list[str]:
    if limits.empty or np.isnan(limits["gain_per_unit"]).any():
        return []
    if (binding := limits[limits["binds"]]).empty:
        return ["None of the limits holds the plan back."]
    dearest = binding.loc[(binding["gain_per_unit"] * binding["bound"]).idxmax()]
    goal = "money" if system.request.goal == MONEY else system.request.goal.replace("_", " ")
    in_all = f", and together they take {share:.1%} of its gain" if share >= 0 else ""
    said = [f"The plan is held back by {counted(len(binding), 'yearly limit')}{in_all}."]
    if tenth := dearest["gain_per_unit"] * dearest["bound"] / 10:
        said.append(
            f"The dearest is {limit_name(dearest)}: easing it by a tenth would gain up to"
            f" {uncertain(tenth)} in {goal}."
        )
    return said


def gap_sentence(base: Scenario) -> str:
    return f"The optimality gap is {base.gap:.2%}: under this model, no plan is better by more."


def plan_notes(scenarios: list[Scenario], base: Scenario) -> list[Note]:
    notes = _age_notes(base) if base.plan.system.request.trimming else []
    notes += _too_short(base)
    return notes + [_out_of_time(scenario) for scenario in scenarios if scenario.unfinished]


def _age_notes(base: Scenario) -> list[Note]:
    system = base.plan.system
    youngest, oldest = system.held
    if system.request.assumed is not None:
        said = f"The stated effect ends at {oldest:.2g} years since trimming, and is level beyond."
    else:
        said = (
            f"The records hold {youngest:.2g} to {oldest:.2g} years since trimming. Past that, the"
            " measured rise is taken to go on and slowly level off, and intervals run from its"
            " stopping to its compounding. No gain rests on younger ages."
        )
    return [Note.info("ages_past_record", said)]


def _out_of_time(scenario: Scenario) -> Note:
    code, what = "plan_unfinished", "the best found by then"
    if scenario.stand_in:
        code = "plan_not_optimised"
        what = f"NOT OPTIMISED: it is only the {scenario.stand_in.lower()} policy's"
    whose = "The" if scenario.multiple == 1 else f"At {scenario.multiple:g} times the budget, the"
    said = (
        f"{whose} time ran out, so the schedule is {what}, and may fall short of the best"
        f" by up to {scenario.gap:.1%}. Raise {setting('time_limit')}."
    )
    return Note.warning(code, said, scenario.gap)


def _too_short(base: Scenario) -> list[Note]:
    """A length that is far too short makes a trim look all but free, and an optimiser takes it."""
    system, avoided = base.plan.system, base.plan.avoided("failures").sum(axis=1)
    failures, miles = system.effect.untrimmed.mean(axis=1), system.fleet.miles.mean(axis=1)
    odd = (failures >= 1) & (failures * miles.sum() > _UNLIKELY_RATE * failures.sum() * miles)
    odd &= avoided > 0
    if not avoided[odd].sum() > _NOTABLE_SHARE * avoided.sum():
        return []
    names = system.fleet.names[odd][np.argsort(-avoided[odd])]
    return [
        Note.warning(
            "lengths_too_short",
            f"{avoided[odd].sum() / avoided.sum():.0%} of the failures avoided are on"
            f" {counted(len(names), 'feeder')} with over {_UNLIKELY_RATE} times the system's"
            f" failures a mile ({listing(names, 3)}). If those lengths are too short, the work"
            " costs more than is shown.",
            avoided[odd].sum() / avoided.sum(),
        )
    ]


def _with_interval(figures: np.ndarray, unit: str) -> str:
    value, one_end, other_end = figures
    if np.isnan(one_end) or one_end == other_end:
        return f"{figure(value)}{unit}"
    middle, low, high = (uncertain(number, value) for number in [value, *sorted(figures[1:])])
    return f"{middle}{unit} (90% interval {low} to {high})"
