"""Which feeders' lengths can carry a job.

Work is priced by the mile, so a length that is far too short makes it look all but free, and an
optimiser seeks such feeders out.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv

from feeder_rbf._arithmetic import ratio
from feeder_rbf._errors import setting
from feeder_rbf._formatting import counted, exact, listing
from feeder_rbf._results import Note
from feeder_rbf.forecasting.timeline import Timeline
from feeder_rbf.forecasting.work.response import Response

# A feeder may truly fail often. Its length is doubted only if it is also unusually short.
_UNLIKELY_RATE = 5  # times the system's failures a mile
_SHORT = 0.5  # of the median length
_BY_CHANCE = 0.01  # a record counts only for the rate that it shows this surely
# A few spans. It is less where the unit of exposure is so large that most feeders would be short.
_USUAL_LEAST_JOB, _LEAST_JOB_OF_MEDIAN = 0.25, 0.1
# Of a feeder's own effect. Past this, its likely rate is under a third of its expected one.
_MOST_VARIANCE = 3
_MOST_LISTED = 200


@dataclass(frozen=True)
class Lengths:
    miles: np.ndarray  # (feeders, years): the table's, or a credible length where that is doubted
    sound: np.ndarray  # (feeders,): where a plan may choose work. Others get only what a rule needs
    least_job: float


def lengths_of(
    timeline: Timeline,
    response: Response,
    variances: np.ndarray,
    least_job: float | None,
    notes: list[Note],
) -> Lengths:
    fleet, panel = response.fleet, timeline.panel
    miles, expected = fleet.miles[:, -1], response.trim.forecast[:, -1]
    median = float(np.median(miles[miles > 0])) if miles.any() else 0.0
    if least_job is None:
        least_job = min(_USUAL_LEAST_JOB, float(f"{_LEAST_JOB_OF_MEDIAN * median:.1g}"))

    past = timeline.past & panel.recorded & (panel.exposure > 0)
    counts, exposure = (
        np.bincount(timeline.feeders[past], values[past], len(miles))
        for values in (panel.counts, panel.exposure)
    )
    # Each of these is a feeder's failures a mile over the system's.
    at_system_rate = exposure * counts.sum() / (exposure.sum() or 1)
    by_model = ratio(expected * miles.sum(), miles * expected.sum())
    short = (miles > 0) & (miles < _SHORT * median)
    fewest = np.zeros(len(miles))
    fewest[short] = np.nan_to_num(gammaincinv(counts[short], _BY_CHANCE))
    is_refuted = short & (ratio(fewest, at_system_rate) > _UNLIKELY_RATE)
    doubted = is_refuted | (short & (by_model > _UNLIKELY_RATE))
    stretch = ratio(counts, at_system_rate)
    credible = np.minimum(fleet.miles * stretch[:, None], fleet.miles.max()).round(2)
    stubs = ~doubted & (miles > 0) & ((miles < least_job) | (short & (variances > _MOST_VARIANCE)))

    if doubted.any():
        worst_first = fleet.names[doubted][np.argsort(-expected[doubted], kind="stable")]
        share = expected[doubted].sum() / expected.sum()
        said = (
            f"The plan chooses no work on {counted(doubted.sum(), 'feeder')} with too little length"
            f" to be credible, which have {share:.1%} of the failures: by its record or its"
            f" forecast, each has over {_UNLIKELY_RATE} times the system's failures a mile"
            f" ({listing(worst_first, 3)})."
        )
        notes.append(Note.warning("lengths_too_short", said, share))
        said = (
            f"The lengths to check are those of {listing(worst_first, _MOST_LISTED)}. A trim that"
            f" a rule such as {setting('must_trim')} needs there is priced by the length that the"
            " record suggests."
        )
        notes.append(Note.info("lengths_to_check", said))
    if stubs.any():
        said = (
            f"The plan chooses no job under {exact(least_job)} miles ({setting('min_job_miles')}),"
            " and none on a feeder too short for its rate to be told. That leaves out"
            f" {counted(stubs.sum(), 'feeder')}: {listing(fleet.names[stubs], _MOST_LISTED)}."
        )
        notes.append(Note.info("feeders_under_least_job", said))
    credible = np.where(is_refuted[:, None], credible, fleet.miles)
    credible = np.where(doubted[:, None] & (credible > 0), credible.clip(least_job), credible)
    return Lengths(credible, (miles > 0) & ~doubted & ~stubs, least_job)
