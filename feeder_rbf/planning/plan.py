"""`plan`: read the request, value the work, solve for each budget, and say what the plan buys."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf._results import Note, Result, as_notes
from feeder_rbf.forecasting.forecast import Forecast, LabelReader, forecast_from, read_for_forecast
from feeder_rbf.forecasting.outlook import NO_WORK, Outlook, look_ahead, outlook_needs
from feeder_rbf.forecasting.work.given_work import changes_under
from feeder_rbf.model.model import FeederModel
from feeder_rbf.model.model_file import Model, as_model
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.parsing import Needs
from feeder_rbf.planning import sentences
from feeder_rbf.planning.decomposition import PricingSubproblem
from feeder_rbf.planning.feasibility import least_budget, solve_or_explain
from feeder_rbf.planning.formulation import Formulation
from feeder_rbf.planning.outcomes import WorkOutcome
from feeder_rbf.planning.request import MONEY, Request, request_in
from feeder_rbf.planning.scenarios import (
    NOTHING,
    PLAN,
    Scenario,
    budget_name,
    references_of,
    scenario_of,
)
from feeder_rbf.planning.schedule import remedy_table, schedule_of
from feeder_rbf.planning.side_tables import CostTable
from feeder_rbf.planning.system import System, system_of
from feeder_rbf.settings.base import takes
from feeder_rbf.settings.modelling import ForecastSettings
from feeder_rbf.settings.planning import PlanSettings
from feeder_rbf.tables import Source, write_table

CAUTION = (
    "The records show association, not cause: no feeder got work at random. Check each effect"
    " against field experience."
)


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Result):
    """`table` is the schedule. Its other public parts are the tables below, and `forecast`."""

    remedies: pd.DataFrame  # a row for each remedy
    limits: pd.DataFrame  # a row for each limit and year
    scenarios: pd.DataFrame  # a row for each budget and year
    budgets: pd.DataFrame  # a row for each budget
    rivals: pd.DataFrame  # a row for each way to spend the plan's own budget
    evidence: pd.DataFrame  # a row for each age
    outlook: Outlook
    system: System
    base: Scenario
    others: list[Scenario]
    break_even: float  # the yearly budget past which more work no longer pays; NaN without money
    limits_cost: float  # the share of the gain that the limits take; NaN if none binds
    forecast_of: Callable[[Outlook], Forecast]
    _forecasts: dict[float, Forecast] = field(default_factory=dict)

    @property
    def outcomes(self) -> dict[float, WorkOutcome]:
        """What each multiple of the budget buys; 0 is no work."""
        planned = {scenario.multiple: scenario.plan for scenario in (self.base, *self.others)}
        return planned | {0: self.base.outcomes[NOTHING]}

    def forecast(self, scenario: float = 1) -> Forecast:
        """Forecast the plan's years under the work of one of its `scenarios`; 0 is no work."""
        if scenario not in (outcomes := self.outcomes):
            raise InputError(
                f"The plan has no scenario {scenario!r}. Give it in {setting('scenarios')}."
            )
        if scenario not in self._forecasts:
            response = self.system.response
            changes = changes_under(response, outcomes[scenario].work, response.fleet.cells)
            outlook = self.outlook.under(changes, budget_name(scenario))
            self._forecasts[scenario] = self.forecast_of(outlook)
        return self._forecasts[scenario]

    def summary(self) -> list[str]:
        return [
            *self.budget_sentences(),
            *sentences.plan_sentences(self.base),
            *sentences.cycle_sentences(self.base),
            *sentences.ageing_sentences(self.base),
            *self.money_sentences(),
            *self.limit_sentences(),
            *self.effect_sentences(),
            *sentences.remedy_sentences(self.remedies),
            *sentences.best_remedy_sentences(self.system, self.remedies),
            sentences.gap_sentence(self.base),
        ]

    def budget_sentences(self) -> list[str]:
        found = sentences.found_sentences(self.base)
        return [*found, *(sentences.budget_sentence(other, self.base) for other in self.others)]

    def money_sentences(self) -> list[str]:
        return sentences.money_sentences(self.base, self.break_even)

    def limit_sentences(self) -> list[str]:
        return sentences.limit_sentences(self.system, self.limits, self.limits_cost)

    def effect_sentences(self) -> list[str]:
        return sentences.trim_sentences(self.system) if self.system.request.trimming else []


@takes(PlanSettings)
def plan(model: Model, table: Source, **options: Any) -> Plan:
    """Choose the work to do in each year, and say what more money or less would do.

    The result's `table` is the schedule. It also has the tables `remedies`, `limits`, `scenarios`,
    `budgets`, `rivals` and `evidence`; `forecast(scenario)`, `notes` and `summary()`.

    Parameters
    ----------
    model, table : A model or its file, and the table that it was trained on, or a later one.
    """
    settings = PlanSettings.of(options).sparing(model, table)
    model = as_model(model)
    request = request_in(model, settings)
    panel, read_labels = read_for_forecast(model, table, plan_needs(request, settings), settings)
    result = plan_panel(model, panel, request, settings, read_labels)
    for path, written in ((settings.out, result.table), (settings.scenarios_out, result.scenarios)):
        if path is not None:
            write_table(written, path)
    return result


def plan_needs(request: Request, settings: PlanSettings) -> Needs:
    """Ask for a forecast's columns, and those that the prices, the values and the limits name."""
    needs, prices = outlook_needs(request.roles, settings), request.trim_prices
    columns = [*request.value_columns.values(), *([prices] if isinstance(prices, str) else [])]
    needs = replace(needs, amounts={**needs.amounts, **{name: name for name in columns}})
    labels = [*prices.labels] if isinstance(prices, CostTable) else []
    return replace(needs, labels=[*labels, *(request.limits.labels if request.limits else [])])


def plan_panel(
    model: FeederModel,
    panel: Panel,
    request: Request,
    settings: PlanSettings,
    read_labels: LabelReader,
    beside: Forecast | None = None,
) -> Plan:
    """`beside` is a forecast of the same model and table, which is shown with the plan.

    The plan's forecasts take its level and thresholds. With no work they are that forecast, in the
    periods that both cover.
    """
    outlook = look_ahead(model, panel, settings.start, request.n_years)
    asked, no_work, notes = ForecastSettings.among(settings), None, []
    if beside is not None:
        shown = {"level": beside.level, "threshold": {**beside.thresholds, **settings.threshold}}
        asked = asked.model_copy(update=shown)
        periods, theirs = outlook.timeline.periods, beside.outlook.timeline.periods
        in_first_year = np.ptp(outlook.coming.calendar.times(theirs)) < 1 - 1e-6
        is_alike = periods[0] == theirs[0] and (request.assumed is None or in_first_year)
        if is_alike and beside.is_of(request.roles, settings, history=request.history):
            no_work = beside.drawn
        elif np.isin(periods, theirs).any():
            notes.append(_other_basis(request))

    def forecast_of(changed: Outlook) -> Forecast:
        forecast = forecast_from(changed, asked, read_labels)
        if no_work is not None and changed.assumes == NO_WORK:
            return replace(forecast, drawn=no_work)
        return forecast

    result = _best_plan(outlook, system_of(outlook, request), forecast_of, settings.trim_effect)
    return replace(result, notes=(*result.notes, *notes))


def _other_basis(request: Request) -> Note:
    cause = "its own settings" if request.assumed is None else "the assumed effect of trimming"
    return Note.info(
        "no_work_differs",
        f"The plan's figures with no work follow {cause}, so they may differ from the forecast's.",
    )


def _best_plan(
    outlook: Outlook,
    system: System,
    forecast_of: Callable[[Outlook], Forecast],
    trim_effect: list[float] | None,
) -> Plan:
    request = system.request
    formulation = Formulation(system, request.goal)
    given, known = (request.budgets, None) if request.budgets else least_budget(formulation)
    budgets = np.broadcast_to(given, request.n_years)
    references = references_of(formulation)
    base = scenario_of(formulation, references, budgets, 1.0, known)
    others, refused = [], []
    for multiple in request.scenarios:
        try:
            others.append(scenario_of(formulation, references, budgets, multiple))
        except InputError as error:
            said = f"No plan keeps the rules with {multiple:g} times the budget, so it is left out."
            refused.append(Note.warning("scenario_left_out", said))
            refused.append(
                Note.info("scenario_conflict", f"At {multiple:g} times the budget: {error}")
            )
    scenarios = sorted([base, *others], key=lambda scenario: scenario.multiple)
    notes = [
        *outlook.notes,
        *(note for note in outlook.model.notes if note.level == "warning"),
        *sentences.plan_notes(scenarios, base),
        *refused,
        *system.notes,
    ]
    limits = _limit_table(base)
    binding = len(limits) and limits["binds"].any()
    return Plan(
        table=schedule_of(base.ledgers[PLAN], base.required, trim_effect),
        notes=as_notes(notes),
        remedies=remedy_table(base.ledgers[PLAN]),
        limits=limits,
        scenarios=pd.concat([scenario.by_year(base) for scenario in scenarios], ignore_index=True),
        budgets=pd.DataFrame([scenario.in_brief(base) for scenario in scenarios]),
        rivals=base.rivals(),
        evidence=system.evidence_table,
        outlook=outlook,
        system=system,
        base=base,
        others=others,
        break_even=_break_even(formulation, base)
        if request.values and not request.targets
        else np.nan,
        limits_cost=_limits_cost(formulation, base) if binding else np.nan,
        forecast_of=forecast_of,
    )


def _limit_table(base: Scenario) -> pd.DataFrame:
    """Add each limit's use, and what the goal would gain if it were eased by one unit."""
    rules = base.plan.system.rules
    if rules.limits is None or rules.limit_rows.empty:
        return rules.limit_rows
    used = np.abs(rules.limits.use(base.plan.usage))  # a floor's is negated
    prices = base.shadow_prices[len(base.budgets) :]
    return rules.limit_rows.assign(used=used, binds=prices > 0, gain_per_unit=prices)


def _limits_cost(formulation: Formulation, base: Scenario) -> float:
    """Return the share of the gain without the limits that they take."""
    if base.soft_cycle:
        return np.nan
    problem = formulation.problem(base.budgets).without_side_limits()
    value = problem.value(solve_or_explain(formulation.system, problem).choice)
    return max(1 - base.value / value, 0) if value > 0 else np.nan


def _break_even(formulation: Formulation, base: Scenario) -> float:
    """Return the most that work which pays for itself takes in a year, if money has no limit.

    Any lower budget puts some of that work off. What only a rule needs does not count.
    """
    system, n_years = formulation.system, formulation.system.request.n_years
    if formulation.goal != MONEY:
        formulation = Formulation(system, MONEY)
    problem = formulation.problem(np.full(n_years, np.inf)).without_side_limits()
    choice = PricingSubproblem(problem).solve(shadow_prices=np.zeros(n_years)).choice
    outcome = WorkOutcome(system, formulation.work(problem, choice))
    jobs = replace(base.ledgers[PLAN], outcome=outcome).jobs
    paying = jobs[jobs["benefit_cost"] >= 1]
    return float(np.bincount(paying["year"], paying["cost"], n_years).max())
