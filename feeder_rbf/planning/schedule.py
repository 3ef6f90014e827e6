"""A plan's jobs, each with what it avoids and what that is worth; and their sums by remedy.

Lasting jobs are credited first, in order of time, and each trim with what is left for it to avoid.
So the jobs add up to the plan.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from feeder_rbf.forecasting.work.trim_effect import latest_trims, yearly_gains
from feeder_rbf.panel.work_kinds import TRIM
from feeder_rbf.planning.outcomes import Outcome
from feeder_rbf.planning.posing import ratio
from feeder_rbf.planning.request import MONEY
from feeder_rbf.planning.system import System

_DRAWS = 400
_AVOIDED = ("failures", "customer_interruptions", "customer_minutes")
_ENDS = ("", "_lower", "_upper")


def jobs_of(outcome: Outcome, required: np.ndarray) -> pd.DataFrame:
    """Return a row for each job. Its `at`, `t` and `kind` are positions, with trims as kind 0."""
    system, usage = outcome.system, outcome.usage
    jobs = pd.concat([_trims(outcome, required), *_lasting(outcome)], ignore_index=True)
    places = jobs["at"], slice(None), jobs["kind"], jobs["t"]
    costs, jobs["miles"] = usage[places].T
    # Down, so that the jobs never add up to more than a limit.
    unit = 10.0**system.decimals
    jobs["cost"] = np.floor(costs * unit + 1e-3) / unit
    jobs["upkeep"] = jobs["miles"] * np.append(0, system.worth.upkeep(system.offers))[jobs["kind"]]
    if MONEY in system.response.sizes:
        jobs["benefit"] = jobs[f"{MONEY}_in_all"] - jobs["upkeep"]
        jobs["benefit_cost"] = jobs["benefit"] / jobs["cost"].where(jobs["cost"] > 0)
        jobs["chance_pays"] = _chances(outcome, jobs)
    return jobs.iloc[np.lexsort([-jobs["failures_avoided"], jobs["t"]])].reset_index(drop=True)


def schedule_of(system: System, jobs: pd.DataFrame, trim_effect: str | None) -> pd.DataFrame:
    """Lay the jobs out for the user, with all that `forecast` needs to repeat their figures."""
    fleet, remedies = system.fleet, system.response.remedies
    table = pd.DataFrame({"feeder": fleet.names[jobs["at"]], "year": fleet.labels[jobs["t"]]})
    shown = ["miles", "cost", "years_since_trim", "failures_avoided"]
    shown += [
        "customer_interruptions_avoided",
        "required",
        "customer_minutes_avoided",
        "worth_later",
    ]
    table = table.join(jobs.filter(shown))
    table["remedy"] = np.array([TRIM, *(it.name for it in remedies)], object)[jobs["kind"]]
    table = table.join(jobs.filter(["benefit", "benefit_cost", "chance_pays"]))
    stated: dict[str, list] = {}
    if remedies:
        names = dict(zip(("effect", "lower", "upper"), _ENDS, strict=True))
        stated = {
            f"effect{end}": [np.nan, *(getattr(it, own) for it in remedies)]
            for own, end in names.items()
        }
        stated["life"] = [np.nan, *(it.life for it in remedies)]
    if any(
        causes := [
            ", ".join(it) or None for it in (system.request.causes, *(it.causes for it in remedies))
        ]
    ):
        stated["causes"] = causes
    if trim_effect is not None:
        stated["trim_effect"] = [trim_effect, *[None] * len(remedies)]
    return table.assign(**{name: np.array(it)[jobs["kind"]] for name, it in stated.items()})


def remedy_table(system: System, jobs: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each remedy: its effect, the checks of that, and its jobs' sums."""
    rows = {0: _trim_row(system)} if system.request.trimming else {}
    for kind, finding in enumerate(system.findings, 1):
        own = finding.offer.remedy
        row = {"remedy": own.name, **_named("effect", [own.effect, own.lower, own.upper])}
        row |= {"source": own.source, "causes": ", ".join(own.causes) or "all"}
        row |= {"usable": system.usable[kind - 1], "life": own.life}
        for name in ("learned", "placebo", "other_causes"):
            row |= _named(name, getattr(finding, name).ends)
        rows[kind] = row
    table = pd.DataFrame([*rows.values()], index=[*rows])
    sums = jobs.assign(jobs=1).groupby("kind").sum().reindex(table.index, fill_value=0)
    table = table.join(
        sums.filter(["jobs", "miles", "cost", *(f"{it}_avoided" for it in _AVOIDED)])
    )
    if "benefit" in sums:
        table["benefit"] = sums["benefit"]
        table["benefit_cost"] = sums["benefit"] / sums["cost"].where(sums["cost"] > 0)
    if (minutes := sums.get("saidi_in_all")) is not None:
        table["cost_per_saidi_minute"] = (sums["cost"] + sums["upkeep"]) / minutes.where(
            minutes > 0
        )
    return table.reset_index(drop=True)


def _named(name: str, values: np.ndarray | list[float]) -> dict[str, float]:
    return {name + end: float(it) for end, it in zip(_ENDS, values, strict=True)}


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


def _trims(outcome: Outcome, required: np.ndarray) -> pd.DataFrame:
    system, trims, worth = outcome.system, outcome.work.trims, outcome.system.worth
    places = feeders, years = np.nonzero(trims)
    credited = latest_trims(trims)[feeders] == years[:, None]
    gains, factors = yearly_gains(system.effect.gains, trims)[feeders], worth.factors(worth.n_years)
    guessed = system.fleet.unknown & (trims.cumsum(axis=1) == 1)
    columns = {"at": feeders, "t": years, "kind": 0 * years, "required": required[places]}
    columns["years_since_trim"] = np.where(guessed, np.nan, outcome.ages_before.round(2))[places]
    for name in system.response.sizes:
        own = (
            gains * credited * worth.trim_sizes(name, outcome.work.shares[feeders], feeders)[:, :-1]
        )
        later = outcome.trims_later(name)[feeders] * credited[:, -1]
        columns |= _credits(system, name, own, later, factors[years])
    return pd.DataFrame(columns)


def _lasting(outcome: Outcome) -> Iterator[pd.DataFrame]:
    system, shares, worth = outcome.system, outcome.work.shares, outcome.system.worth
    response, so_far = system.response, np.zeros(shares.shape)
    for year, kind in np.argwhere(shares.any(axis=0).T):
        feeders = np.flatnonzero(shares[:, kind, year])
        before = worth.avoided(so_far[feeders], feeders)
        so_far[feeders, kind, year] = shares[feeders, kind, year]
        after = worth.avoided(so_far[feeders], feeders)
        committed = system.rules.committed[feeders, kind, year] > 0
        columns = {"at": feeders, "t": year, "kind": kind + 1, "required": committed}
        for name, sizes in response.sizes.items():
            own = response.measured(after[0] - before[0], name, feeders)
            later = ((after[1] - before[1]) * sizes[feeders, -1]).sum(axis=1)
            columns |= _credits(system, name, own, later, worth.factors(year + 1)[-1])
        yield pd.DataFrame(columns)


def _credits(
    system: System, measure: str, yearly: np.ndarray, later: np.ndarray, factors: np.ndarray
) -> dict[str, np.ndarray]:
    """Sum what jobs avoid: within the plan, and in all as of each job's own year."""
    in_all = (yearly @ system.worth.factors(yearly.shape[1]) + later) / factors
    found = {f"{measure}_avoided": yearly.sum(axis=1), f"{measure}_in_all": in_all}
    return found | ({"worth_later": later} if measure == system.request.goal else {})


def _chances(outcome: Outcome, jobs: pd.DataFrame) -> np.ndarray:
    """Draw each job's benefit, by the errors in the level, the feeder's effect and the remedy's."""
    system, error, rng = outcome.system, outcome.system.error, np.random.default_rng(0)
    variances = error.feeder_variances[jobs["at"], None].clip(1e-9, 1e6)
    drawn = rng.gamma(1 / variances, variances, (len(jobs), _DRAWS))
    drawn *= error.levels[MONEY][jobs["t"], :_DRAWS]
    for kind, remedy in enumerate(system.response.remedies):
        cut = max(1 - remedy.effect, 1e-9)
        drawn[jobs["kind"] == kind + 1] *= 1 - error.terms[kind, :_DRAWS] / cut
    if error.curve is not None:
        fresh = error.curve.loadings(np.zeros(len(system.fleet.names)))
        normals = error.terms[len(system.findings) + 1 :, :_DRAWS]
        for year, trims in jobs[jobs["kind"] == 0].groupby("t")["at"]:
            effect, ages = system.effect, outcome.ages_before[:, year]
            rise = ratio(effect.untrimmed[:, year], effect.by_age[:, year, 0] + 1e-100).clip(1.01)
            off = (error.curve.loadings(ages) - fresh)[trims] @ normals
            drawn[trims.index] *= 1 + off / np.log(rise)[trims, None]
    gross, outlay = jobs[f"{MONEY}_in_all"], jobs["cost"] + jobs["upkeep"]
    return np.mean(drawn * gross.to_numpy()[:, None] >= outlay.to_numpy()[:, None], axis=1)
