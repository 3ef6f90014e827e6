"""The section on a plan's remedies, money values and limits."""

from functools import partial

import pandas as pd

from feeder_rbf._formatting import exact_amount, figure, money, short_money, uncertain
from feeder_rbf.planning import sentences
from feeder_rbf.planning.plan import CAUTION, Plan
from feeder_rbf.planning.request import MONEY
from feeder_rbf.planning.scenarios import THE_PLAN
from feeder_rbf.report.sections import EACH_ROW, Section, WorkbookSheet
from feeder_rbf.report.words import plain

_SOURCES = {"learned": "Your records", "assumed": "Assumed", "both": "Records and assumption"}
_MOST_LIMITS = 12


def remedy_sections(plan: Plan, currency: str) -> list[Section]:
    """Trimming alone, with no money values and no limits, needs no such section."""
    request, years = plan.system.request, sentences.span(plan.base)
    if not (plan.system.findings or request.values or len(plan.limits)):
        return []
    binding = plan.limits[plan.limits["binds"]] if len(plan.limits) else plan.limits
    spell = partial(short_money, currency=currency)
    part = {
        "span": years,
        "remedies": plan.remedies.replace({"source": _SOURCES}).to_dict("records"),
        "values": sentences.value_sentences(
            request, lambda price: money(price, currency, exact_amount)
        ),
        "best": sentences.best_remedy_sentences(plan.system, plan.remedies, spell),
        "caution": "" if request.trimming else CAUTION,  # the evidence for trimming has it
        "n_limits": len(plan.limits),
        "n_binding": len(binding),
        "limits_cost": plan.limits_cost,
        "limits": _limit_lines(binding, request.goal, currency) if len(binding) else [],
        "short_money": spell,
    }
    unit = f". Money is in {currency}"
    sheets = {
        "Remedies": WorkbookSheet(
            plan.remedies, f"Each kind of work{unit}", THE_PLAN, f"All of {years}"
        ),
        "Limits": WorkbookSheet(plan.limits, f"Each limit, and its use{unit}", THE_PLAN, EACH_ROW),
    }
    return [Section("remedies", "Remedies", "report/remedies.html", part, sheets)]


def _limit_lines(binding: pd.DataFrame, goal: str, currency: str) -> list[list[str]]:
    """Give the dearest limits: whose, the year, the limit, and the gain from a tenth's easing."""
    gains = binding["gain_per_unit"] * binding["bound"] / 10
    scope = binding.columns[1 : binding.columns.get_loc("year")]
    lines = []
    for label, gain in gains.nlargest(_MOST_LIMITS).items():
        row = binding.loc[label]
        end, what = row["limit"].split("_")
        bound = row["bound"]
        size = short_money(bound, currency) if what == "cost" else f"{figure(bound)} miles"
        worth = short_money(gain, currency) if goal == MONEY else f"{uncertain(gain)} {plain(goal)}"
        whose = ", ".join(map(str, row[scope].dropna())) or "All work"
        limit = f"{'At most' if end == 'max' else 'At least'} {size}"
        lines.append([whose, str(row["year"]), limit, worth if gain else ""])
    return lines
