"""Whether the effects of work can be believed.

Each lasting remedy's effect comes from the records and the user's prior, and has two checks. The
curve for trims is set beside a plain estimate within feeders.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd

from feeder_rbf._arithmetic import whole_years
from feeder_rbf._errors import InputError, did_you_mean
from feeder_rbf._results import Note
from feeder_rbf.forecasting.causes import groups_named, named_counts
from feeder_rbf.forecasting.outlook import Outlook
from feeder_rbf.forecasting.work.remedies import Remedy
from feeder_rbf.forecasting.work.response import treated_column
from feeder_rbf.forecasting.work.trim_effect import LEAST_RISE, SUSPECT, TrimEffect
from feeder_rbf.forecasting.work.within import LogRatios, within_feeders
from feeder_rbf.model.intervals import Z, ratio_interval
from feeder_rbf.model.remedy_effects import (
    PRIOR_SD,
    RemedyEffects,
    fit_remedy_effects,
    treated_shares,
)
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.roles import remedy_of
from feeder_rbf.planning.side_tables import Offer

# A prior with no interval is taken to be right within a factor of two, nine times in ten.
_STATED_SD = np.log(2) / Z
_LEAST_EFFECT = 0.01
_AT_ODDS = 2.5  # standard errors


@dataclass(frozen=True)
class RateRatio:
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
class RemedyFinding:
    offer: Offer  # with the effect that a plan would use
    usable: bool
    learned: RateRatio = RateRatio()  # from the records alone
    placebo: RateRatio = RateRatio()  # the same feeders, halfway through the years before the work
    other_causes: RateRatio = RateRatio()


def findings_of(
    outlook: Outlook, offers: Sequence[Offer], notes: list[Note]
) -> list[RemedyFinding]:
    timeline, model = outlook.timeline, outlook.model
    past = timeline.panel.take(timeline.past & timeline.panel.recorded)

    @cache
    def refitted(causes: tuple[str, ...], others: bool) -> RemedyEffects:
        named = named_counts(past, causes, "")
        rows = replace(past, counts=past.counts - named if others else named)
        rows = rows.take(~np.isnan(named))
        ages = model.terms.changing(model.encoder, model.roles)[0]
        return fit_remedy_effects(rows, model.inputs(rows), ages)

    def learned_for(column: str, fitted: RemedyEffects) -> RateRatio:
        place = model.remedies.columns.index(column)
        return RateRatio(fitted.logs[place], fitted.errors[place])

    found = []
    for offer in offers:
        remedy, asker = offer.remedy, f"{offer.remedy.place}, column 'causes',"
        causes = tuple(sorted(groups_named(timeline.panel, remedy.causes, asker)))
        if (column := treated_column(outlook, remedy)) is None:
            found.append(_assumed(offer, model.remedies.columns, notes))
            continue
        fitted, counts, other_causes = model.remedies, past.counts, RateRatio()
        if causes:
            fitted, counts = refitted(causes, others=False), named_counts(past, causes, "")
            other_causes = learned_for(column, refitted(causes, others=True))
        placebo = _placebo(past, counts, model.feature_rates(past), column)
        finding = RemedyFinding(offer, True, learned_for(column, fitted), placebo, other_causes)
        found.append(_judged(finding, notes))
    return found


def _assumed(offer: Offer, columns: Sequence[str], notes: list[Note]) -> RemedyFinding:
    remedy = offer.remedy
    if np.isnan(remedy.effect):
        raise InputError(
            f"{remedy.place} names the remedy {remedy.name!r}, of which the model has no"
            f" records.{did_you_mean(remedy.name, map(remedy_of, columns))} State its effect in a"
            " column 'effect', or train on a table that has its treated share."
        )
    said = f"The effect of {remedy.name!r} is ASSUMED, not measured."
    if np.isnan(remedy.lower):
        said += " With no effect_lower and effect_upper, no interval allows for its being wrong."
    notes.append(Note.warning("remedy_effect_assumed", said))
    return RemedyFinding(offer, usable=True)


def _placebo(past: Panel, counts: np.ndarray, rates: np.ndarray, column: str) -> RateRatio:
    """Pretend that each feeder's work came halfway through its years before any did."""
    feeders, shares = past.feeders.codes, treated_shares(past, [column])[:, 0]
    final = pd.Series(shares).groupby(feeders).transform("max").to_numpy()
    rows = (shares == 0) & ~np.isnan(counts) & (rates > 0)
    times = pd.Series(past.times[rows])
    later = (times > times.groupby(feeders[rows]).transform("mean")).to_numpy()
    columns = counts, rates * past.exposure, feeders, whole_years(past.times)
    if not (later & (final[rows] > 0)).any():
        return RateRatio()
    fitted = within_feeders((later * final[rows])[:, None], *(values[rows] for values in columns))
    return RateRatio() if fitted is None else RateRatio(fitted.values[0], fitted.errors[0])


def _judged(finding: RemedyFinding, notes: list[Note]) -> RemedyFinding:
    """Take a failed check as a possible bias of its size, and then bring the prior in."""
    remedy, learned = finding.offer.remedy, finding.learned
    checks = {
        "the same feeders were already improving before the work": finding.placebo,
        "the causes that it should not touch fell too": finding.other_causes,
    }
    for what, check in checks.items():
        if check.log < -SUSPECT * check.error:
            learned = RateRatio(learned.log, float(np.hypot(learned.error, check.log)))
            notes.append(
                Note.warning(
                    "remedy_effect_suspect",
                    f"The learned effect of {remedy.name!r} is SUSPECT: {what}, to {check} times"
                    " their rate. Its interval allows for a bias of that size.",
                )
            )
    if np.isnan(remedy.effect):
        surely_helps = bool(learned.ends[-1] < 1)
        if not surely_helps:
            notes.append(
                Note.warning(
                    "remedy_effect_unproven",
                    f"The records cannot tell that {remedy.name!r} helps: they give it an effect of"
                    f" {learned}. So the plan chooses none of it.",
                )
            )
            said = f"To plan with {remedy.name!r}, state its 'effect' in {remedy.place}."
            notes.append(Note.info("remedy_needs_effect", said))
        offer = finding.offer.with_effect(learned.ends, "learned")
        return replace(finding, offer=offer, usable=surely_helps)
    return replace(finding, offer=_combined(finding.offer, learned, notes))


def _combined(offer: Offer, learned: RateRatio, notes: list[Note]) -> Offer:
    """Put the user's prior in the place of the model's own."""
    remedy, stated = offer.remedy, _stated(offer.remedy)
    # The records' own precision, with the model's prior taken out.
    evidence = learned.error**-2 - PRIOR_SD**-2
    if evidence < 0.01 * stated.error**-2:
        notes.append(
            Note.warning(
                "remedy_effect_assumed",
                f"The effect of {remedy.name!r} is ASSUMED: the records add nothing to it.",
            )
        )
        return offer
    records = learned.log / learned.error**2 / evidence
    if abs(records - stated.log) > _AT_ODDS * np.sqrt(1 / evidence + stated.error**2):
        notes.append(
            Note.warning(
                "remedy_effect_at_odds",
                f"The stated effect of {remedy.name!r}, {remedy.effect:g}, is AT ODDS with the"
                f" records, which alone give {learned}. The plan weighs both.",
            )
        )
    precision = evidence + stated.error**-2
    mean = (evidence * records + stated.log / stated.error**2) / precision
    return offer.with_effect(RateRatio(mean, precision**-0.5).ends, "both")


def _stated(remedy: Remedy) -> RateRatio:
    log, lower, upper = np.log(
        np.maximum([remedy.effect, remedy.lower, remedy.upper], _LEAST_EFFECT)
    )
    return RateRatio(log, _STATED_SD if np.isnan(lower) else max((upper - lower) / (2 * Z), 1e-3))


def trim_warnings(trim: str, effect: TrimEffect, *, assumed: bool) -> list[Note]:
    if assumed:
        said = (
            "The effect of trimming is ASSUMED, not measured, so"
            " its gains rest on that, and no interval allows for its being wrong."
        )
        notes = [Note.warning("trim_effect_assumed", said)]
    else:
        notes = _learned_trim_warnings(trim, effect)
    control = effect.evidence.control
    if control is not None and control.z_score > SUSPECT:
        said = (
            "The estimate of trimming's effect is SUSPECT: the causes that a trim should not change"
            f" also show {yearly_rise(control)}. Feeders may be trimmed just after"
            " bad years, or repaired when they are trimmed, or causes may be miscoded."
        )
        notes.append(Note.warning("trim_effect_suspect", said))
    return notes


def _learned_trim_warnings(trim: str, effect: TrimEffect) -> list[Note]:
    evidence, slope = effect.evidence, effect.evidence.slope
    subject = f"The learned effect of {trim!r} is"
    found = f"overdue feeders are expected to have {effect.rise:+.0%} failures, beside fresh ones."
    if slope is not None:
        found += f" Within feeders the table shows {yearly_rise(slope)}."
    if effect.doubt == "backwards":
        cause = "That can happen when the worst feeders are trimmed most often."
        return [Note.warning("trim_effect_backwards", f"{subject} BACKWARDS: {found} {cause}")]
    if effect.doubt == "flat":
        said = f"{subject} FLAT, or cannot be told from chance: {found}"
        return [Note.warning("trim_effect_flat", said)]
    if evidence.by_band is None:
        said = (
            f"{subject} UNCHECKED, and gains have no interval: the table has too few failures on"
            " the same feeders before and after a trim."
        )
        return [Note.warning("trim_effect_unchecked", said)]
    first, last = effect.curve(evidence.ages[[0, -1]])
    plain_log, error = evidence.by_band.values[-1], evidence.by_band.errors[-1]
    if abs(np.log(last / first) - plain_log) > max(_AT_ODDS * error, LEAST_RISE):
        said = (
            f"{subject} AT ODDS with the table: the oldest feeders fail {last / first:.2f} times as"
            f" often as the youngest by the model, and {np.exp(plain_log):.2f} times within"
            " feeders. Trimming just after bad years inflates the second."
        )
        return [Note.warning("trim_effect_at_odds", said)]
    return []


def yearly_rise(slope: LogRatios) -> str:
    rise, low, high = np.expm1(slope.values[0] + np.array([0, -Z, Z]) * slope.errors[0])
    return f"{rise:+.1%} failures for each year untrimmed (90% interval {low:+.1%} to {high:+.1%})"
