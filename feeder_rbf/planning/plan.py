"""A trimming plan: its schedule, its scenarios and its evidence."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError
from feeder_rbf._results import Result, as_notes, warning
from feeder_rbf.outlook.outlook import Outlook
from feeder_rbf.planning import sentences
from feeder_rbf.planning.problem import latest_trims
from feeder_rbf.planning.scenarios import PLAN, Scenario, scenario_of
from feeder_rbf.planning.system import System

CAUTION = (
    "The records show association, not cause: no feeder was trimmed at random. Check the effect"
    " against field experience."
)


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Result):
    """`table` is the schedule. Its other public parts are the four tables below."""

    scenarios: pd.DataFrame  # a row for each budget and year
    budgets: pd.DataFrame  # a row for each budget
    rivals: pd.DataFrame  # a row for each way to spend the plan's own budget
    evidence: pd.DataFrame  # a row for each age
    outlook: Outlook
    system: System
    base: Scenario
    others: list[Scenario]

    def summary(self) -> list[str]:
        return [
            *self.budget_sentences(),
            *sentences.plan_sentences(self.base),
            *self.effect_sentences(),
            sentences.gap_sentence(self.base),
        ]

    def budget_sentences(self) -> list[str]:
        return [sentences.budget_sentence(it, self.base) for it in self.others]

    def effect_sentences(self) -> list[str]:
        return sentences.effect_sentences(self.system)


def make_plan(outlook: Outlook, system: System) -> Plan:
    base, others, refused = scenario_of(system, 1.0), [], []
    for multiple in system.request.scenarios:
        try:
            others += [] if multiple == 1 else [scenario_of(system, multiple)]
        except InputError as error:
            refused.append(warning(f"Left out {multiple:g} times the budget. {error}"))
    scenarios = sorted([base, *others], key=lambda it: it.multiple)
    notes = [
        *outlook.notes,
        *(it for it in outlook.model.notes if it.level == "warning"),
        *sentences.plan_notes(scenarios, base),
        *refused,
        *system.notes,
    ]
    return Plan(
        table=_schedule(base),
        notes=as_notes(notes),
        scenarios=pd.concat([it.by_year(base) for it in scenarios], ignore_index=True),
        budgets=pd.DataFrame([it.in_brief(base) for it in scenarios]),
        rivals=base.rivals(),
        evidence=system.evidence_table,
        outlook=outlook,
        system=system,
        base=base,
        others=others,
    )


def _schedule(scenario: Scenario) -> pd.DataFrame:
    """List each trim, by year and then by gain, with what it avoids until the next."""
    outcome, system = scenario.plan, scenario.plan.system
    fleet, ages = system.fleet, outcome.ages_before
    trims = feeders, years = np.nonzero(outcome.schedule)
    credited = latest_trims(outcome.schedule)[feeders] == years[:, None]
    avoided = (outcome.avoided[feeders] * credited).sum(axis=1)
    guessed = fleet.unknown & (outcome.schedule.cumsum(axis=1) == 1)
    table = pd.DataFrame(
        {
            "feeder": fleet.names[feeders],
            "year": fleet.labels[years],
            "miles": fleet.miles[trims],
            "cost": system.costs_at(ages)[trims],
            "years_since_trim": np.where(guessed, np.nan, ages.round(2))[trims],
            "failures_avoided": avoided,
        }
    )

    def add(name: str) -> None:
        if name in system.weights:
            table[f"{name}_avoided"] = avoided * system.weights[name][feeders]

    add("customer_interruptions")
    table["required"] = scenario.required[trims]
    add("customer_minutes")
    table["worth_later"] = scenario.later[PLAN][feeders] * credited[:, -1]
    return table.iloc[np.lexsort([-avoided, years])].reset_index(drop=True)
