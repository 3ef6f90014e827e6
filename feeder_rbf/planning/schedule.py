"""A plan's jobs, each with what it avoids and what that is worth; and their sums by remedy.

Lasting jobs are credited first, in order of time, and each trim with what is left for it to avoid.
So the jobs add up to the plan.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from feeder_rbf.forecasting.totals import with_ends
from feeder_rbf.forecasting.work.trim_effect import latest_trims, yearly_gains
from feeder_rbf.panel.work_kinds import TRIM
from feeder_rbf.planning.outcomes import WorkOutcome
from feeder_rbf.planning.request import MONEY
from feeder_rbf.planning.system import System
from feeder_rbf.planning.valuation import ratio

_DRAWS = 400
_AVOIDED = ["failures_avoided", "customer_interruptions_avoided", "customer_minutes_avoided"]
_TRIM = 0  # among the kinds of job


def jobs_of(outcome: WorkOutcome, required: np.ndarray) -> pd.DataFrame:
    """Return a row for each job. Its `feeder`, `year` and `kind` are positions."""
    system, usage = outcome.system, outcome.usage
    jobs = pd.concat([_trims(outcome, required), *_lasting(outcome)], ignore_index=True)
    places = jobs["feeder"], slice(None), jobs["kind"], jobs["year"]
    costs, jobs["miles"] = usage[places].T
    # Down, so that the jobs never add up to more than a limit.
    unit = 10.0**system.decimals
    jobs["cost"] = np.floor(costs * unit + 1e-3) / unit
    upkeep_by_kind = np.append(0, system.valuation.upkeep(system.offers))
    jobs["upkeep"] = jobs["miles"] * upkeep_by_kind[jobs["kind"]]
    if MONEY in system.response.sizes:
        jobs["benefit"] = jobs[f"{MONEY}_in_all"] - jobs["upkeep"]
        jobs["benefit_cost"] = jobs["benefit"] / jobs["cost"].where(jobs["cost"] > 0)
        jobs["chance_pays"] = _chances_of_paying(outcome, jobs)
    return jobs.iloc[np.lexsort([-jobs["failures_avoided"], jobs["year"]])].reset_index(drop=True)


def schedule_of(
    system: System, jobs: pd.DataFrame, trim_effect: list[float] | None
) -> pd.DataFrame:
    """Lay the jobs out for the user, with all that `forecast` needs to repeat their figures."""
    fleet, remedies = system.fleet, system.response.remedies
    table = pd.DataFrame({"feeder": fleet.names[jobs["feeder"]]})
    table["year"] = fleet.labels[jobs["year"]]
    figures = ["miles", "cost", "years_since_trim", "failures_avoided"]
    figures += ["customer_interruptions_avoided", "required", "customer_minutes_avoided"]
    table = table.join(jobs.filter([*figures, "worth_later"]))
    names = [TRIM, *(remedy.name for remedy in remedies)]
    table["remedy"] = np.array(names, object)[jobs["kind"]]
    table = table.join(jobs.filter(["benefit", "benefit_cost", "chance_pays"]))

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


def remedy_table(system: System, jobs: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each remedy: its effect, the checks of that, and its jobs' sums."""
    rows = {_TRIM: _trim_row(system)} if system.request.trimming else {}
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
    if "benefit" in sums:
        table["benefit"] = sums["benefit"]
        table["benefit_cost"] = sums["benefit"] / sums["cost"].where(sums["cost"] > 0)
    if (minutes := sums.get("saidi_in_all")) is not None:
        outlay = sums["cost"] + sums["upkeep"]
        table["cost_per_saidi_minute"] = outlay / minutes.where(minutes > 0)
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
        "usable": True,
    }


def _trims(outcome: WorkOutcome, required: np.ndarray) -> pd.DataFrame:
    system, trims, valuation = outcome.system, outcome.work.trims, outcome.system.valuation
    places = feeders, years = np.nonzero(trims)
    # (trims, years): the years in which each trim is its feeder's latest.
    credited = latest_trims(trims)[feeders] == years[:, None]
    gains = yearly_gains(system.effect.gains, trims)[feeders]
    discounts = valuation.discounts(valuation.n_years)
    guessed = system.fleet.unknown & (trims.cumsum(axis=1) == 1)
    columns = {"feeder": feeders, "year": years, "kind": _TRIM, "required": required[places]}
    columns["years_since_trim"] = np.where(guessed, np.nan, outcome.ages_before.round(2))[places]
    for name in system.response.sizes:
        sizes = valuation.trim_sizes(name, outcome.work.shares[feeders], feeders)[:, :-1]
        later = outcome.terminal_values(name)[feeders] * credited[:, -1]
        columns |= _credits(system, name, gains * credited * sizes, later, discounts[years])
    return pd.DataFrame(columns)


def _lasting(outcome: WorkOutcome) -> Iterator[pd.DataFrame]:
    system, shares, valuation = outcome.system, outcome.work.shares, outcome.system.valuation
    response, so_far = system.response, np.zeros(shares.shape)
    for year, kind in np.argwhere(shares.any(axis=0).T):
        feeders = np.flatnonzero(shares[:, kind, year])
        within_before, later_before = valuation.avoided(so_far[feeders], feeders)
        so_far[feeders, kind, year] = shares[feeders, kind, year]
        within_after, later_after = valuation.avoided(so_far[feeders], feeders)
        committed = system.rules.committed[feeders, kind, year] > 0
        columns = {"feeder": feeders, "year": year, "kind": kind + 1, "required": committed}
        for name, sizes in response.sizes.items():
            yearly = response.measured(within_after - within_before, name, feeders)
            later = ((later_after - later_before) * sizes[feeders, -1]).sum(axis=1)
            columns |= _credits(system, name, yearly, later, valuation.discounts(year + 1)[-1])
        yield pd.DataFrame(columns)


def _credits(
    system: System, measure: str, yearly: np.ndarray, later: np.ndarray, discounts: np.ndarray
) -> dict[str, np.ndarray]:
    """Sum what jobs avoid: within the plan, and in all as of each job's own year."""
    in_all = (yearly @ system.valuation.discounts(yearly.shape[1]) + later) / discounts
    found = {f"{measure}_avoided": yearly.sum(axis=1), f"{measure}_in_all": in_all}
    if measure == system.request.goal:
        found["worth_later"] = later
    return found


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
        for year, trims in jobs[jobs["kind"] == _TRIM].groupby("year")["feeder"]:
            effect, ages = system.effect, outcome.ages_before[:, year]
            rise = ratio(effect.untrimmed[:, year], effect.by_age[:, year, 0] + 1e-100).clip(1.01)
            error_in_log = (error.curve.loadings(ages) - fresh)[trims] @ normals
            drawn[trims.index] *= 1 + error_in_log / np.log(rise)[trims, None]
    gross, outlay = jobs[f"{MONEY}_in_all"], jobs["cost"] + jobs["upkeep"]
    return np.mean(drawn * gross.to_numpy()[:, None] >= outlay.to_numpy()[:, None], axis=1)
