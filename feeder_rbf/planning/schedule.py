"""A plan's jobs as the user gets them, and their sums by remedy."""

import numpy as np
import pandas as pd

from feeder_rbf._arithmetic import ratio
from feeder_rbf.forecasting.totals import with_ends
from feeder_rbf.panel.work_kinds import TRIM
from feeder_rbf.planning.ledger import TRIM_KIND, Ledger
from feeder_rbf.planning.outcomes import WorkOutcome
from feeder_rbf.planning.request import MONEY
from feeder_rbf.planning.system import System

_DRAWS = 400
_AVOIDED = ["failures_avoided", "customer_interruptions_avoided", "customer_minutes_avoided"]


def schedule_of(
    ledger: Ledger, required_trims: np.ndarray, trim_effect: list[float] | None
) -> pd.DataFrame:
    """Lay the jobs out, with all that `forecast` needs to repeat their figures."""
    system, jobs = ledger.system, ledger.jobs
    fleet, remedies = system.fleet, system.response.remedies
    required = np.concatenate([required_trims[:, None], system.rules.committed > 0], axis=1)
    jobs = jobs.assign(required=required[jobs["feeder"], jobs["kind"], jobs["year"]])
    table = pd.DataFrame({"feeder": fleet.names[jobs["feeder"]]})
    table["year"] = fleet.labels[jobs["year"]]
    figures = ["miles", "cost", "years_since_trim", "failures_avoided"]
    figures += ["customer_interruptions_avoided", "required", "customer_minutes_avoided"]
    table = table.join(jobs.filter([*figures, "worth_later"]))
    names = [TRIM, *(remedy.name for remedy in remedies)]
    table["remedy"] = np.array(names, object)[jobs["kind"]]
    if system.request.values:
        jobs["chance_pays"] = _chances_of_paying(ledger.outcome, jobs)
        table = table.join(jobs[["benefit", "benefit_cost", "chance_pays", "later_cost_avoided"]])
        if any(offer.upkeep for offer in system.offers):
            table["upkeep"] = jobs["upkeep"]

    by_kind: dict[str, list] = {}
    if remedies:
        by_kind["effect"] = [np.nan, *(remedy.effect for remedy in remedies)]
        by_kind["effect_lower"] = [np.nan, *(remedy.lower for remedy in remedies)]
        by_kind["effect_upper"] = [np.nan, *(remedy.upper for remedy in remedies)]
        by_kind["life"] = [np.nan, *(remedy.life for remedy in remedies)]
    causes = [system.request.causes, *(remedy.causes for remedy in remedies)]
    if any(causes):
        by_kind["causes"] = [", ".join(groups) or None for groups in causes]
    if trim_effect is not None:
        # With spaces, so that no spreadsheet takes a list for one number.
        by_kind["trim_effect"] = [", ".join(map(str, trim_effect)), *[None] * len(remedies)]
    for name, values in by_kind.items():
        table[name] = np.array(values)[jobs["kind"]]
    return table


def remedy_table(ledger: Ledger) -> pd.DataFrame:
    """Return a row for each remedy: its effect, the checks of that, and its jobs' sums."""
    system, jobs = ledger.system, ledger.jobs
    rows = {TRIM_KIND: _trim_row(system)} if system.request.trimming else {}
    for kind, finding in enumerate(system.findings, 1):
        remedy = finding.offer.remedy
        effect = [remedy.effect, remedy.lower, remedy.upper]
        row = {"remedy": remedy.name, **_named("effect", effect)}
        row |= {"source": remedy.source, "causes": ", ".join(remedy.causes) or "all"}
        row |= {"usable": system.usable[kind - 1], "life": remedy.life}
        for name in ("learned", "placebo", "other_causes"):
            row |= _named(name, getattr(finding, name).ends)
        rows[kind] = row
    table = pd.DataFrame([*rows.values()], index=[*rows])
    sums = jobs.assign(jobs=1).groupby("kind").sum().reindex(table.index, fill_value=0)
    table = table.join(sums.filter(["jobs", "miles", "cost", *_AVOIDED]))
    if system.request.values:
        table = table.join(ledger.by_kind([*rows]))
    outlay = ((jobs["cost"] + jobs["upkeep"]) * jobs["discount"]).groupby(jobs["kind"]).sum()
    per_unit = {"saidi": "cost_per_saidi_minute", system.request.goal: "cost_per_unit_avoided"}
    for measure, name in per_unit.items():
        if measure != MONEY and (avoided := sums.get(f"{measure}_in_all")) is not None:
            table[name] = outlay / avoided.where(avoided > 0)
    return table.reset_index(drop=True)


def _named(name: str, values: np.ndarray | list[float]) -> dict[str, float]:
    return dict(zip(with_ends(name), map(float, values), strict=True))


def _trim_row(system: System) -> dict[str, object]:
    """A trim's effect is the youngest age's rate over the oldest's."""
    young, old = system.effect.curve(np.array(system.held))
    ends = [young / old, np.nan, np.nan]
    if system.error.curve is not None:
        ends = 1 / system.evidence_table.iloc[-1][["effect", "effect_upper", "effect_lower"]]
    source = "learned" if system.request.assumed is None else "assumed"
    causes = ", ".join(system.request.causes) or "all"
    return {
        "remedy": TRIM,
        **_named("effect", ends),
        "source": source,
        "causes": causes,
        "usable": system.trims_help,
    }


def _chances_of_paying(outcome: WorkOutcome, jobs: pd.DataFrame) -> np.ndarray:
    """Draw each job's benefit, by the errors in the level, the feeder's effect and the remedy's."""
    system, error, rng = outcome.system, outcome.system.error, np.random.default_rng(0)
    variances = error.feeder_variances[jobs["feeder"], None].clip(1e-9, 1e6)
    drawn = rng.gamma(1 / variances, variances, (len(jobs), _DRAWS))
    drawn *= error.levels[MONEY][jobs["year"], :_DRAWS]
    for kind, remedy in enumerate(system.response.remedies):
        cut = max(1 - remedy.effect, 1e-9)
        drawn[jobs["kind"] == kind + 1] *= 1 - error.terms[kind, :_DRAWS] / cut
    if error.curve is not None:
        fresh = error.curve.loadings(np.zeros(len(system.fleet.names)))
        normals = error.coefficient_terms[:, :_DRAWS]
        for year, trims in jobs[jobs["kind"] == TRIM_KIND].groupby("year")["feeder"]:
            effect, ages = system.effect, outcome.ages_before[:, year]
            rise = ratio(effect.untrimmed[:, year], effect.by_age[:, year, 0] + 1e-100).clip(1.01)
            error_in_log = (error.curve.loadings(ages) - fresh)[trims] @ normals
            drawn[trims.index] *= 1 + error_in_log / np.log(rise)[trims, None]
    gross, outlay = jobs["benefit"], jobs["cost"] + jobs["upkeep"] - jobs["later_cost_avoided"]
    return np.mean(drawn * gross.to_numpy()[:, None] >= outlay.to_numpy()[:, None], axis=1)
