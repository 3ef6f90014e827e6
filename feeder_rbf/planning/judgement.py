"""Whether a plan's trim effect can be believed, in sentences."""

import numpy as np

from feeder_rbf._errors import setting
from feeder_rbf._results import warning
from feeder_rbf.forecasting.work.trim_effect import TrimEffect
from feeder_rbf.forecasting.work.within import Estimate
from feeder_rbf.model.intervals import Z

_LEAST_RISE = 0.05
_WORRYING_SHARE = 0.25
_CLEAR = 2.5  # standard errors


def effect_warnings(trim: str, effect: TrimEffect, *, assumed: bool) -> list[str]:
    evidence = effect.evidence
    if assumed:
        found = [
            f"The effect of trimming is ASSUMED (see {setting('trim_effect')}), not measured, so"
            " its gains rest on that, and no interval allows for its being wrong."
        ]
    else:
        found = _learned_warnings(trim, effect)
    if evidence.control is not None and _score(evidence.control) > 2:
        found.append(
            "The estimate of trimming's effect is SUSPECT: the causes that a trim should not change"
            f" also show {yearly_rise(evidence.control)}. Feeders may be trimmed just after"
            " bad years, or repaired when they are trimmed, or causes may be miscoded."
        )
    return [*map(warning, found)]


def _learned_warnings(trim: str, effect: TrimEffect) -> list[str]:
    evidence, held = effect.evidence, effect.held
    (young, old), slope = effect.curve(np.array(held)), evidence.slope
    subject, rise = f"The learned effect of {trim!r} is", old / young - 1
    advice = (
        "Do not act on this plan without other evidence. If you know the effect, state it with"
        f" {setting('trim_effect')}."
    )
    plain = "" if slope is None else f" Within feeders the table shows {yearly_rise(slope)}."
    model = f"the model expects {rise:+.0%} failures on overdue feeders, beside fresh ones.{plain}"
    if rise < -_LEAST_RISE or (slope is not None and _score(slope) < -2):
        return [
            f"{subject} BACKWARDS: {model} That can happen when the worst feeders are trimmed most"
            f" often. {advice}"
        ]
    if rise < _LEAST_RISE or (slope is not None and _score(slope) < Z):
        return [f"{subject} FLAT, or cannot be told from chance: {model} {advice}"]
    if evidence.by_band is None:
        return [
            f"{subject} UNCHECKED, and gains have no interval: the table has too few failures on"
            " the same feeders before and after a trim. Give the table that the model was trained"
            f" on, or state the effect with {setting('trim_effect')}."
        ]
    found, (first, last) = [], effect.curve(evidence.ages[[0, -1]])
    own, error = evidence.by_band.values[-1], evidence.by_band.errors[-1]
    if abs(np.log(last / first) - own) > max(_CLEAR * error, _LEAST_RISE):
        found.append(
            f"{subject} AT ODDS with the table: the oldest feeders fail {last / first:.2f} times"
            f" as often as the youngest by the model, and {np.exp(own):.2f} times within feeders."
            " The intervals allow for both. Trimming just after bad years inflates the second."
        )
    falls = effect.by_age[:, 0, 0] > effect.by_age[:, 0, -1] * (1 + 1e-6)
    if falls.mean() > _WORRYING_SHARE:
        found.append(
            f"{subject} BACKWARDS on {falls.mean():.0%} of the feeders. The plan sees no gain in"
            " trimming those, which may be a fault of the data."
        )
    return found


def _score(slope: Estimate) -> float:
    return float(slope.values[0] / slope.errors[0])


def yearly_rise(slope: Estimate) -> str:
    rise, low, high = np.expm1(slope.values[0] + np.array([0, -Z, Z]) * slope.errors[0])
    return f"{rise:+.1%} failures for each year untrimmed (90% interval {low:+.1%} to {high:+.1%})"
