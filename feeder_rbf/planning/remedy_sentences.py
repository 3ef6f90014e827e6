"""A plan's remedies, money and limits, in sentences that can be quoted."""

import numpy as np
import pandas as pd

from feeder_rbf._formatting import counted
from feeder_rbf.panel.work_kinds import TRIM
from feeder_rbf.planning.limits import described
from feeder_rbf.planning.money import about, roughly
from feeder_rbf.planning.request import MONEY
from feeder_rbf.planning.scenarios import Scenario
from feeder_rbf.planning.system import System

_UNITS = {
    "customer_interruptions": "a customer interruption",
    "customer_minutes": "a customer minute",
    "failures": "a repair",
}
_SOURCES = {
    "learned": "learned from the records",
    "assumed": "assumed, not measured",
    "both": "from the records and the stated effect together",
}


def effect_sentences(remedies: pd.DataFrame) -> list[str]:
    said = []
    for row in remedies[remedies["remedy"] != TRIM].itertuples():
        ends = f" (90% interval {row.effect_lower:.2f} to {row.effect_upper:.2f})"
        said.append(
            f"A mile with {row.remedy} fails{f' from {row.causes}' * (row.causes != 'all')}"
            f" {row.effect:.2f} times as often{ends * bool(row.effect_lower >= 0)}:"
            f" {_SOURCES[row.source]}. The plan has {about(row.miles)} miles of it."
        )
    return said


def money_sentences(base: Scenario, remedies: pd.DataFrame, break_even: float) -> list[str]:
    request = base.plan.system.request
    discount = f"Later years are discounted at {100 * request.discount:g}% a year."
    if request.targets or not (request.values or request.discount):
        return []
    if not request.values:
        return [discount]
    values = ", ".join(f"{it:,g} for {_UNITS[name]}" for name, it in request.values.items())
    said = [f"The values used are {values}. {discount}"]
    benefit, cost = remedies["benefit"].sum(), remedies["cost"].sum()
    if cost > 0:
        said.append(
            f"Over its life the work is worth {roughly(benefit)} after upkeep, which is"
            f" {benefit / cost:.2f} times its cost."
        )
    if request.goal == MONEY and base.price > 1.005:
        said.append(f"The last unit of money spent brings back {base.price:.2f}.")
    said.append(
        f"Work that pays for itself comes to {roughly(break_even)} a year. Past that budget, more"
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
    in_all = f", and together they take {share:.1%} of its gain" * bool(share >= 0)
    said = [f"The plan is held back by {counted(len(binding), 'yearly limit')}{in_all}."]
    if tenth := dearest["gain_per_unit"] * dearest["bound"] / 10:
        said.append(
            f"The dearest is {described(dearest)}: easing it by a tenth would gain up to"
            f" {roughly(tenth)} in {goal}."
        )
    return said
