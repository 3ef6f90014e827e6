"""A plan's findings, in sentences that can be quoted."""

import numpy as np

from feeder_rbf._errors import setting
from feeder_rbf._formatting import counted, listing
from feeder_rbf._results import warning
from feeder_rbf.planning.judgement import yearly_rise
from feeder_rbf.planning.money import about, money, roughly
from feeder_rbf.planning.request import MONEY
from feeder_rbf.planning.scenarios import CYCLE, PLAN, WORST, Scenario
from feeder_rbf.planning.system import System

_NAMES = {"failures": "failures", "saifi": "SAIFI", "saidi": "SAIDI"}
_UNITS = {"saidi": " minutes"}
_WORRYING_SHARE = 0.1
_UNLIKELY_RATE, _NOTABLE_SHARE = 10, 0.02


def span(base: Scenario) -> str:
    return " to ".join(map(str, dict.fromkeys(base.plan.system.fleet.labels[[0, -1]])))


def budget_sentence(other: Scenario, base: Scenario) -> str:
    """Say what another budget would change."""
    system, row, share = base.plan.system, other.in_brief(base), other.multiple - 1
    changes = []
    for name in [it for it in _NAMES if it in row][1:] or ["failures"]:
        change, *ends = (row[f"{name}_change{it}"] for it in ("", "_lower", "_upper"))
        size = _with_interval(
            np.sign(change or 1) * np.array([change, *ends]), _UNITS.get(name, "")
        )
        changes.append(f"{'raise' if change > 0 else 'lower'} {_NAMES[name]} by {size}")
    said = (
        f"{'Raising' if share > 0 else 'Cutting'} the {'trimming ' * (not system.findings)}budget"
        f" by {100 * abs(share):.3g}%, from {about(base.budgets.mean())} to"
        f" {about(other.budgets.mean())} a year, would {' and '.join(changes)} in an average year"
        f" of {span(base)}"
    )
    if system.request.trimming:
        said += (
            f", and leave {row['overdue_miles']:,.0f} miles overdue in {system.fleet.labels[-1]}"
            f" instead of {base.plan.by_year['overdue_miles'].iloc[-1]:,.0f}"
        )
    if abs((rising := row[f"{name}_change_if_rising"]) - change) > _WORRYING_SHARE * abs(change):
        said += (
            f". If failures go on rising past {system.held[1]:.2g} years since trimming, the oldest"
            f" age on record, {_NAMES[name]} would change by {roughly(rising, change)}"
            + _UNITS.get(name, "")
        )
    if other.cycle_bent:
        said += (
            f". It cannot pay for a {system.request.max_cycle}-year cycle: up to"
            f" {other.missed_miles.max():,.0f} miles would miss that in one year"
        )
    return f"{said}."


def found_sentences(base: Scenario) -> list[str]:
    """State the budget, if it was to be found."""
    request = base.plan.system.request
    if request.budgets:
        return []
    aims = [f"keeps a {request.max_cycle}-year cycle"] * bool(request.max_cycle)
    for name, target in request.targets.items():
        aims.append(f"holds an average year's expected {_NAMES[name]} to {target:g}")
    return [
        f"The least level budget that {' and '.join(aims)} in {span(base)} is"
        f" {money(base.budgets[0])} a year."
    ]


def plan_sentences(base: Scenario) -> list[str]:
    system, yearly = base.plan.system, base.plan.by_year
    goal, lasting = system.request.goal, base.plan.usage[:, 1, 1:].sum()
    words = "in outage costs" if goal == MONEY else goal.replace("_", " ")
    work = [f"makes {counted(yearly['trims'].sum(), 'trim')}"] * bool(system.request.trimming)
    work += [f"puts in {about(lasting)} miles of lasting work"] * bool(system.findings)
    subject = "The plan"
    if base.unfinished:
        subject = (
            f"The {base.stand_in.lower()} schedule" if base.stand_in else "The unfinished plan"
        )
    said = [
        f"{subject} for {span(base)} {' and '.join(work)} for"
        f" {about(yearly['cost'].sum())}, and avoids an expected"
        f" {_with_interval(base.avoided(goal), ' ' + words)} in that time, over no"
        f" {'work' if system.findings else 'trimming'}."
    ]
    if "saifi" in yearly or "saidi" in yearly:
        indices = [
            f"{_NAMES[it]} is {about(yearly[it].mean())}{_UNITS.get(it, '')}"
            for it in ("saifi", "saidi")
            if it in yearly
        ]
        said.append(
            f"With it, an average year's {' and '.join(indices)}, from these failures alone, over"
            f" {system.customers:,.0f} customers."
        )
    if np.isfinite(base.cycle):
        cycle, worst = (roughly(base.avoided(goal, way)[0]) for way in (CYCLE, WORST))
        said.append(
            f"The same money buys a fixed cycle of {base.cycle:.1f} years, oldest first. That"
            f" would avoid {cycle} {words}, and worst first {worst}."
        )
        ways = {it: base.avoided(goal, it)[0] for it in (PLAN, CYCLE, WORST)}
        if max(ways.values()) > 1.005 * ways[PLAN]:
            own, cycle, worst = (
                roughly(it + base.outcomes[way].later(goal)) for way, it in ways.items()
            )
            said[-1] += (
                f" With the years after, the plan avoids {own}, and they {cycle} and {worst}."
            )
    if np.isfinite(cost := base.last_interruption_cost):
        said.append(f"The last customer interruption avoided costs about {about(cost)}.")
    return said


def effect_sentences(system: System) -> list[str]:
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


def gap_sentence(base: Scenario) -> str:
    return f"The optimality gap is {base.gap:.2%}: under this model, no plan is better by more."


def _age_notes(base: Scenario) -> list[str]:
    system, notes = base.plan.system, []
    effect, miles, (youngest, oldest) = system.effect, system.fleet.miles[:, -1], system.held
    assumed = system.request.assumed is not None
    why = "the stated effect ends" if assumed else "the table has too few rows"
    notes.append(
        f"Rates are held level {f'below {youngest:.2g} and ' * (youngest >= 0.5)}beyond"
        f" {oldest:.2g} years since trimming, where {why}. No gain rests on such ages."
        + " The intervals allow for the rise going on."
        * (system.error.curve is not None)
    )
    own, forecast = effect.untrimmed[:, 0].sum(), effect.forecast[:, 0].sum()
    if abs(own - forecast) > 0.005 * forecast:
        notes.append(
            f"With no work the plan expects {about(own)} failures in its first year, and"
            f" `forecast` {about(forecast)}, because the effect of age is assumed."
        )
    beyond = base.plan.overhead_miles[:, -1] @ (
        base.plan.ages[:, -1] >= max(oldest + 2, system.overdue_after + 1)
    )
    if system.request.max_cycle is None and beyond > _WORRYING_SHARE * miles.sum():
        notes.append(
            warning(
                f"The plan leaves {beyond / miles.sum():.0%} of the miles untrimmed well beyond"
                f" {oldest:.2g} years, the oldest age whose failure rate is known. If failures"
                " go on rising, deferring does more harm than is shown. To hold every feeder to a"
                f" cycle, give {setting('max_cycle')}.",
                beyond / miles.sum(),
            )
        )
    return notes


def plan_notes(scenarios: list[Scenario], base: Scenario) -> list[str]:
    notes = [*(_age_notes(base) if base.plan.system.request.trimming else []), *_too_short(base)]
    for it in filter(lambda it: it.unfinished, scenarios):
        what = "the best found by then"
        if it.stand_in:
            what = f"NOT OPTIMISED: it is only the {it.stand_in.lower()} policy's"
        whose = "The" if it is base else f"At {it.multiple:g} times the budget, the"
        notes.append(
            warning(
                f"{whose} time ran out, so the schedule is {what}, and may fall short of the best"
                f" by up to {it.gap:.1%}. Raise {setting('time_limit')}.",
                it.gap,
            )
        )
    return notes


def _too_short(base: Scenario) -> list[str]:
    """A length that is far too short makes a trim look all but free, and an optimiser takes it."""
    system, avoided = base.plan.system, base.plan.avoided("failures").sum(axis=1)
    failures, miles = system.effect.untrimmed.mean(axis=1), system.fleet.miles.mean(axis=1)
    odd = (failures >= 1) & (failures * miles.sum() > _UNLIKELY_RATE * failures.sum() * miles)
    odd &= avoided > 0
    if not avoided[odd].sum() > _NOTABLE_SHARE * avoided.sum():
        return []
    names = system.fleet.names[odd][np.argsort(-avoided[odd])]
    return [
        warning(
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
        return f"{about(value)}{unit}"
    middle, low, high = (roughly(it, value) for it in [value, *sorted(figures[1:])])
    return f"{middle}{unit} (90% interval {low} to {high})"
