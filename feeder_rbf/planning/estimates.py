"""Each lasting remedy's effect, from the records and the user's prior, and two checks of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, did_you_mean
from feeder_rbf._results import warning
from feeder_rbf.forecasting.causes import groups_named, named_counts
from feeder_rbf.forecasting.outlook import Outlook
from feeder_rbf.forecasting.work.remedies import Remedy
from feeder_rbf.forecasting.work.response import treated_column
from feeder_rbf.forecasting.work.within import within_feeders
from feeder_rbf.model.intervals import Z, ratio_interval
from feeder_rbf.model.remedy_effects import (
    PRIOR_SD,
    RemedyEffects,
    fit_remedy_effects,
    treated_shares,
)
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.roles import remedy_of
from feeder_rbf.planning.offers import Offer

# A prior with no interval is taken to be right within a factor of two, nine times in ten.
_STATED_SD = np.log(2) / Z
_LEAST_EFFECT = 0.01
_SUSPECT, _AT_ODDS = 2.0, 2.5  # standard errors


@dataclass(frozen=True)
class Ratio:
    """A rate ratio, by its logarithm."""

    log: float = np.nan
    error: float = np.nan

    @property
    def ends(self) -> np.ndarray:
        """The ratio, and its 90% interval."""
        return ratio_interval(self.log, self.error)

    def __str__(self) -> str:
        return "{:.2f} (90% interval {:.2f} to {:.2f})".format(*self.ends)


@dataclass(frozen=True)
class Finding:
    offer: Offer  # with the effect that a plan would use
    usable: bool
    learned: Ratio = Ratio()  # from the records alone
    placebo: Ratio = Ratio()  # the same feeders, halfway through the years before the work
    other_causes: Ratio = Ratio()


def findings_of(outlook: Outlook, offers: Sequence[Offer], notes: list[str]) -> list[Finding]:
    timeline, model = outlook.timeline, outlook.model
    past = timeline.panel.take(timeline.past & timeline.panel.recorded)

    @cache
    def refitted(causes: tuple[str, ...], others: bool) -> RemedyEffects:
        named = named_counts(past, causes, "")
        own = replace(past, counts=past.counts - named if others else named)
        own = own.take(~np.isnan(named))
        ages = model.terms.changing(model.encoder, model.roles)[0]
        return fit_remedy_effects(own, model.inputs(own), ages)

    found = []
    for offer in offers:
        remedy, asker = offer.remedy, f"{offer.remedy.place}, column 'causes',"
        causes = tuple(sorted(groups_named(timeline.panel, remedy.causes, asker)))
        if (column := treated_column(outlook, remedy)) is None:
            found.append(_assumed(offer, model.remedies.columns, notes))
            continue
        at, other = model.remedies.columns.index(column), Ratio()
        fitted = refitted(causes, False) if causes else model.remedies
        if causes:
            other = Ratio(refitted(causes, True).logs[at], refitted(causes, True).errors[at])
        counts = named_counts(past, causes, "") if causes else past.counts
        placebo = _placebo(past, counts, model.feature_rates(past), column)
        learned = Ratio(fitted.logs[at], fitted.errors[at])
        found.append(_judged(Finding(offer, True, learned, placebo, other), notes))
    return found


def _assumed(offer: Offer, columns: Sequence[str], notes: list[str]) -> Finding:
    remedy = offer.remedy
    if np.isnan(remedy.effect):
        raise InputError(
            f"{remedy.place} names the remedy {remedy.name!r}, of which the model has no"
            f" records.{did_you_mean(remedy.name, map(remedy_of, columns))} State its effect in a"
            " column 'effect', or train on a table that has its treated share."
        )
    exact = " With no effect_lower and effect_upper, no interval allows for its being wrong."
    notes.append(
        warning(
            f"The effect of {remedy.name!r} is ASSUMED, not measured."
            + exact * bool(np.isnan(remedy.lower))
        )
    )
    return Finding(offer, usable=True)


def _placebo(past: Panel, counts: np.ndarray, rates: np.ndarray, column: str) -> Ratio:
    """Pretend that each feeder's work came halfway through its years before any did."""
    feeders, shares = past.feeders.codes, treated_shares(past, [column])[:, 0]
    final = pd.Series(shares).groupby(feeders).transform("max").to_numpy()
    rows = (shares == 0) & ~np.isnan(counts) & (rates > 0)
    times = pd.Series(past.times[rows])
    later = (times > times.groupby(feeders[rows]).transform("mean")).to_numpy()
    columns = counts, rates * past.exposure, feeders, np.floor(past.times + 1e-9)
    if not (later & (final[rows] > 0)).any():
        return Ratio()
    fitted = within_feeders((later * final[rows])[:, None], *(it[rows] for it in columns))
    return Ratio() if fitted is None else Ratio(fitted.values[0], fitted.errors[0])


def _judged(finding: Finding, notes: list[str]) -> Finding:
    """Take a failed check as a possible bias of its size, and then bring the prior in."""
    remedy, learned = finding.offer.remedy, finding.learned
    checks = {
        "the same feeders were already improving before the work": finding.placebo,
        "the causes that it should not touch fell too": finding.other_causes,
    }
    for what, check in checks.items():
        if check.log < -_SUSPECT * check.error:
            learned = Ratio(learned.log, float(np.hypot(learned.error, check.log)))
            notes.append(
                warning(
                    f"The learned effect of {remedy.name!r} is SUSPECT: {what}, to {check} times"
                    " their rate. Its interval allows for a bias of that size."
                )
            )
    if np.isnan(remedy.effect):
        effect, lower, upper = learned.ends
        if upper >= 1:
            notes.append(
                warning(
                    f"The records cannot tell that {remedy.name!r} helps: they give it an effect of"
                    f" {learned}. So the plan has none of it. To plan with it, state what you"
                    f" assume in the column 'effect' of {remedy.place}."
                )
            )
        offer = finding.offer.but(effect=effect, lower=lower, upper=upper, source="learned")
        return replace(finding, offer=offer, usable=bool(upper < 1))
    return replace(finding, offer=_combined(finding.offer, learned, notes))


def _combined(offer: Offer, learned: Ratio, notes: list[str]) -> Offer:
    """Put the user's prior in the place of the model's own."""
    remedy, stated = offer.remedy, _stated(offer.remedy)
    evidence = learned.error**-2 - PRIOR_SD**-2
    if evidence < 0.01 * stated.error**-2:
        notes.append(
            warning(f"The effect of {remedy.name!r} is ASSUMED: the records add nothing to it.")
        )
        return offer
    records = learned.log / learned.error**2 / evidence
    if abs(records - stated.log) > _AT_ODDS * np.sqrt(1 / evidence + stated.error**2):
        notes.append(
            warning(
                f"The stated effect of {remedy.name!r}, {remedy.effect:g}, is AT ODDS with the"
                f" records, which alone give {learned}. The plan weighs both."
            )
        )
    precision = evidence + stated.error**-2
    mean = (evidence * records + stated.log / stated.error**2) / precision
    effect, lower, upper = Ratio(mean, precision**-0.5).ends
    return offer.but(effect=effect, lower=lower, upper=upper, source="both")


def _stated(remedy: Remedy) -> Ratio:
    log, lower, upper = np.log(
        np.maximum([remedy.effect, remedy.lower, remedy.upper], _LEAST_EFFECT)
    )
    return Ratio(log, _STATED_SD if np.isnan(lower) else max((upper - lower) / (2 * Z), 1e-3))
