"""A plan's findings, in sentences that can be quoted, and its notes."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from feeder_rbf._errors import setting
from feeder_rbf._formatting import (
    chance,
    counted,
    exact_amount,
    figure,
    joined,
    listing,
    rough,
    rounded,
    uncertain,
    whole,
)
from feeder_rbf._results import Note
from feeder_rbf.forecasting.totals import with_ends
from feeder_rbf.model.size_effects import INDICES
from feeder_rbf.panel.work_kinds import TRIM
from feeder_rbf.planning.effects import yearly_rise
from feeder_rbf.planning.outcomes import WorkOutcome
from feeder_rbf.planning.problem import MILES
from feeder_rbf.planning.request import MONEY, Request
from feeder_rbf.planning.rules import limit_name
from feeder_rbf.planning.scenarios import CYCLE, NOTHING, PLAN, PRACTICE, WORST, Scenario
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
_CHECKS = {
    "placebo": "just before the work the same feeders failed",
    "other_causes": "after it other causes struck",
}
_MUCH = 0.25  # of the plan's gain, between the two ends of the ageing
_NEGLIGIBLE = 0.005  # a difference of this share is not worth a sentence
_WORRYING_SHARE = 0.1
_WHOLE_MONEY = 1_000  # a smaller budget may be in thousands or millions, and keeps its decimals

Spell = Callable[[float], str]  # an amount of money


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
            f", and leave {counted(round(row['overdue_miles']), 'mile')} overdue in"
            f" {system.fleet.labels[-1]} instead of"
            f" {whole(base.plan.by_year['overdue_miles'].iloc[-1])}"
        )
    # Of the last measure named above.
    rising = row[f"{name}_change_if_rising"]
    if abs(rising - change) > _WORRYING_SHARE * abs(change):
        said += (
            f". If the rise in failures compounds past {in_years(system.held[1])}, the oldest"
            f" age on record, {_NAMES[name]} would change by {uncertain(rising, change)}"
            + _UNITS.get(name, "")
        )
    return " ".join([f"{said}.", *cycle_sentences(other, "It")])


def cycle_sentences(
    scenario: Scenario, subject: str = "The budget", money: Spell = rough
) -> list[str]:
    """Say when the longest cycle is reached, if it is not kept from the first year."""
    system, missed = scenario.plan.system, scenario.missed_miles
    if not missed.any():
        return []
    labels, year = system.fleet.labels, scenario.caught_up
    said = (
        f"{subject} cannot pay for a {system.request.max_cycle}-year cycle in"
        f" {labels[np.argmax(missed > 0)]}, and up to"
        f" {counted(round(missed.max()), 'mile')} would miss it."
    )
    if year is None:
        cost = money(system.cost_of_max_cycle)
        return [
            said,
            "At that pace it never catches up.",
            f"With no backlog the cycle costs {cost} a year.",
        ]
    if year < len(labels):
        return [said, f"The cycle is kept from {labels[year]}."]
    return [said, f"At that pace the cycle is reached in about {system.fleet.years[0] + year}."]


def found_sentences(base: Scenario, money: Spell = exact_amount) -> list[str]:
    """State the budget, if it was to be found."""
    request = base.plan.system.request
    if request.budgets:
        return []
    aims = [f"keeps a {request.max_cycle}-year cycle"] if request.max_cycle else []
    for name, target in request.targets.items():
        aims.append(f"holds an average year's expected {_NAMES[name]} to {target:g}")
    budget = base.budgets[0].round(base.plan.system.decimals)
    if budget >= _WHOLE_MONEY:
        budget = np.ceil(budget)  # upwards, so that it is enough
    return [
        f"The least level budget that {' and '.join(aims)} in {span(base)} is"
        f" {money(budget)} a year."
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
        is_behind = max(ways.values()) > (1 + _NEGLIGIBLE) * ways[PLAN]
        if is_behind and system.request.values:
            own, cycle, worst = (rough(base.ledgers[way].totals["net_benefit"]) for way in ways)
            said[-1] += (
                f" Over the work's life the plan's net benefit is {own}, and theirs {cycle} and"
                f" {worst}."
            )
        elif is_behind:
            own, cycle, worst = (
                uncertain(gain + base.ledgers[way].jobs["worth_later"].sum())
                for way, gain in ways.items()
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
        f" fails{from_causes} {old / young:.2f} times as often{interval} at {in_years(ages[1])}"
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
    for _, row in remedies[remedies["remedy"] != TRIM].iterrows():
        causes = "" if row["causes"] == "all" else f" from {row['causes']}"
        said.append(
            f"A mile with {row['remedy']} fails{causes} {_rate_ratio(row, 'effect')}:"
            f" {_SOURCES[row['source']]}. The plan has {figure(row['miles'])} miles of it."
        )
    return said


def assumed_sentences(outcome: WorkOutcome) -> list[str]:
    """Name the kinds of work in a schedule whose effect is not measured."""
    system, used = outcome.system, outcome.usage[:, MILES].sum(axis=(0, 2)) > 0
    names = ["trimming"] if used[0] and system.request.assumed is not None else []
    for remedy, is_used in zip(system.response.remedies, used[1:], strict=True):
        if is_used and remedy.source == "assumed":
            names.append(remedy.name.replace("_", " "))
    if not names:
        return []
    return [f"These gains rest on an effect of {joined(names)} that is assumed, not measured."]


def spending_sentence(base: Scenario, money: Spell = rough) -> str:
    spent, budget = base.plan.by_year["cost"].sum(), base.budgets.sum()
    left = f"leaves {money(budget - spent)}" if spent < (1 - _NEGLIGIBLE) * budget else "uses all"
    return (
        f"In {span(base)} the whole plan spends {money(spent)}, and {left} of its"
        f" {money(budget)} budget."
    )


def worth_sentences(base: Scenario, money: Spell = rough) -> list[str]:
    """Give the verdict, and then the plan's ledger against no work and current practice."""
    worth, trims = base.worth(), base.plan.system.request.trimming
    if not worth:
        verdict = "No money values were given, so this does not say whether the work pays."
        return [verdict, _beside_practice(base, money)] if trims else [verdict]

    def with_interval(name: str, sign: float) -> str:
        value, *ends = (sign * worth[column] for column in with_ends(name))
        if money(ends[0]) == money(ends[1]):
            return money(value)
        return f"{money(value)} (90% interval {money(min(ends))} to {money(max(ends))})"

    said = ["The plan has no work."]
    if len(base.ledgers[PLAN].jobs):
        gains = f"avoids {money(worth['benefit'])} of outages"
        if worth["later_cost_avoided"]:
            gains += f" and {money(worth['later_cost_avoided'])} of later trimming"
        cost = money(worth["present_cost"] + worth["upkeep"])
        upkeep = " with upkeep" if worth["upkeep"] else ""
        sign = 1 if worth["net_benefit"] >= 0 else -1
        verdict = "pays: its net benefit" if sign > 0 else "does not pay: its net loss"
        if sign > 0 and worth["net_benefit_lower"] < 0:
            verdict = "is expected to pay, but may not: its net benefit"
        said = [
            f"The plan {verdict} is {with_interval('net_benefit', sign)}.",
            f"Over its life, at present value, the work {gains}, and costs {cost}{upkeep}: a"
            f" return of {worth['benefit_cost']:.2f}.",
        ]
    if trims:
        sign = 1 if worth["net_over_practice"] >= 0 else -1
        said.append(
            f"Beside current practice, {practice_name(base.plan.system)}, it is"
            f" {'better' if sign > 0 else 'worse'} by {with_interval('net_over_practice', sign)}."
        )
        if not np.isnan(beats := worth["chance_beats_practice"]):
            said.append(f"The chance that it beats current practice is {chance(beats)}.")
    return said


def practice_name(system: System) -> str:
    return f"a {system.fleet.cycle}-year cycle with the oldest first"


def _beside_practice(base: Scenario, money: Spell) -> str:
    """Without money values, set the two side by side in the goal's own unit."""
    system, practice = base.plan.system, base.outcomes[PRACTICE]
    goal = system.request.goal
    change = practice.change(base.plan, goal)[-1]
    size = _with_interval(-change if change[0] < 0 else change, "")
    return (
        f"Current practice, {practice_name(system)}, would spend"
        f" {money(practice.by_year['cost'].sum())} and have {size}"
        f" {'fewer' if change[0] < 0 else 'more'} {goal.replace('_', ' ')} than the plan."
    )


def value_sentences(request: Request, price: Spell = exact_amount) -> list[str]:
    values = []
    for name, value in request.values.items():
        column = request.value_columns.get(name)
        stated = price(value) if column is None else f"each feeder's {column!r}"
        values.append(f"{stated} for {_VALUED[name]}")
    said = [f"The values used are {', '.join(values)}."] if values else []
    if request.discount:
        said.append(f"Later years are discounted at {100 * request.discount:g}% a year.")
    return said


def break_even_sentences(break_even: float, money: Spell = rough) -> list[str]:
    if break_even > 0:
        return [
            f"Work that pays for itself comes to {money(break_even)} in its dearest year. A lower"
            " yearly budget puts some of it off, and a higher one buys no more that pays."
        ]
    return ["At these values and prices, no work pays for itself."] if break_even == 0 else []


def money_sentences(base: Scenario, break_even: float) -> list[str]:
    request = base.plan.system.request
    said = [spending_sentence(base), *worth_sentences(base), *value_sentences(request)]
    if request.goal == MONEY and base.marginal_gain > 1 + _NEGLIGIBLE:
        said.append(f"The last unit of money spent brings back {base.marginal_gain:.2f}.")
    return [*said, *break_even_sentences(break_even), *assumed_sentences(base.plan)]


def ageing_sentences(base: Scenario) -> list[str]:
    """Give both ends of the ageing past the record, where that changes the plan's gain much."""
    system, gain = base.plan.system, base.avoided("failures")[0]
    stops, compounds = base.outcomes[NOTHING].change_at_ends(base.plan, "failures").sum(axis=0)
    if not abs(compounds - stops) > _MUCH * gain:
        return []
    return [
        f"It avoids {uncertain(gain)} failures in {span(base)}: {uncertain(stops, gain)} if their"
        f" rise stops at {in_years(system.held[1])} untrimmed, the oldest age on record, and"
        f" {uncertain(compounds, gain)} if it compounds."
    ]


def best_remedy_sentences(
    system: System, remedies: pd.DataFrame, money: Spell = rough
) -> list[str]:
    """Name the kind of work that gains most for its cost, with its effect and its checks."""
    chosen = remedies[(remedies["jobs"] > 0) & remedies["usable"]]
    if len(remedies) < 2 or chosen.empty:
        return []
    if system.request.values:
        best = chosen.loc[chosen["benefit_cost"].fillna(0).idxmax()]
        worth = f"returns {best['benefit_cost']:.2f}"
    else:
        best = chosen.loc[chosen["cost_per_unit_avoided"].fillna(np.inf).idxmin()]
        unit = system.request.goal.replace("_", " ").removesuffix("s")
        worth = f"costs {money(best['cost_per_unit_avoided'])} for each {unit} avoided"
    name = "trimming" if best["remedy"] == TRIM else best["remedy"].replace("_", " ")
    causes = "" if best["causes"] == "all" else f" from {best['causes']}"
    said = [
        f"The best work for its cost is {name}, which {worth}. A mile with it fails{causes}"
        f" {_rate_ratio(best, 'effect')}: {_SOURCES[best['source']]}."
    ]
    if best["remedy"] == TRIM and system.evidence.slope is not None:
        said.append(
            f"As a check, each feeder against itself has {yearly_rise(system.evidence.slope)}."
        )
    checks = [
        f"{what} {_rate_ratio(best, name)}"
        for name, what in _CHECKS.items()
        if pd.notna(best.get(name))
    ]
    if checks:
        said.append(f"Checks, in which a fall would be suspect: {'; '.join(checks)}.")
    return said


def _rate_ratio(remedy: pd.Series, name: str) -> str:
    value, lower, upper = remedy[with_ends(name)]
    interval = "" if np.isnan(lower) else f" (90% interval {lower:.2f} to {upper:.2f})"
    return f"{value:.2f} times as often{interval}"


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
    system = base.plan.system
    if backlog := cycle_sentences(base):
        share = base.missed_miles.max() / system.trim_miles[:, -1].sum()
        notes.append(Note.warning("backlog", " ".join(backlog), share))
    if system.request.trimming and not system.trims_help:
        said = (
            "The records do not show that trimming helps, so the plan has only the trims that a"
            f" rule needs. If you know its effect, state it with {setting('trim_effect')}."
        )
        notes.append(Note.info("no_trims_chosen", said))
    if unfinished := [scenario for scenario in scenarios if scenario.unfinished]:
        said = f"For a plan that is nearer the best, raise {setting('time_limit')}."
        notes += [*map(_out_of_time, unfinished), Note.info("more_time", said)]
    return notes


def _age_notes(base: Scenario) -> list[Note]:
    system = base.plan.system
    youngest, oldest = system.held
    if system.request.assumed is not None:
        said = f"The stated effect ends at {in_years(oldest)} since trimming, and is level beyond."
    elif not system.effect.rises.any():
        said = f"The model has no rise past {in_years(oldest)} since trimming."
    else:
        said = (
            f"The records hold {youngest:.2g} to {in_years(oldest)} since trimming. Past that, the"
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
        f" by up to {scenario.gap:.1%}."
    )
    return Note.warning(code, said, scenario.gap)


def in_years(age: float) -> str:
    return counted(rounded(age, 2), "year")


def _with_interval(figures: np.ndarray, unit: str) -> str:
    value, one_end, other_end = figures
    if np.isnan(one_end) or one_end == other_end:
        return f"{figure(value)}{unit}"
    middle, low, high = (uncertain(number, value) for number in [value, *sorted(figures[1:])])
    return f"{middle}{unit} (90% interval {low} to {high})"
