"""Each feeder's ages and treated shares in the coming periods, from the work on record."""

import numpy as np

from feeder_rbf._formatting import counted, listing
from feeder_rbf._results import Note
from feeder_rbf.forecasting.timeline import Timeline
from feeder_rbf.panel.roles import AGE_AT_END

_FEWEST_GAPS, _NEARLY_ALL = 10, 0.8


def aged(timeline: Timeline, name: str, pace: float, notes: list[Note]) -> np.ndarray:
    """Return an age in each coming row, from the time at which it was last zero."""
    panel, calendar = timeline.panel, timeline.panel.calendar
    ages, now = panel.numbers(name), pace * calendar.times(timeline.coming_periods)
    row = timeline.latest(~np.isnan(ages))
    older = np.append(ages, np.nan)[row] + (now - pace * calendar.times(panel.periods)[row])
    if (at_end := panel.amounts(AGE_AT_END.format(name))) is None:
        at_end = _reset_in_gaps(timeline, name, notes)
    # A trim during a row's own period shows only in the age at that period's end.
    ended = timeline.latest(~np.isnan(at_end), earlier=True)
    since = now - pace * calendar.times(panel.periods + calendar.step)[ended]
    return np.where((ended >= 0) & (ended >= row), at_end[ended] + since, older)


def carried_share(timeline: Timeline, name: str) -> np.ndarray:
    """Return a treated share in each coming row. Work in a period shows at that period's end."""
    shares = timeline.carried(np.asarray(timeline.panel.amounts(name)))
    if (at_end := timeline.panel.amounts(AGE_AT_END.format(name))) is None:
        return shares
    ended = np.append(at_end, np.nan)[timeline.latest(~np.isnan(at_end), earlier=True)]
    return np.fmax(shares, np.minimum(ended, 1))


def _reset_in_gaps(timeline: Timeline, name: str, notes: list[Note]) -> np.ndarray:
    """Return 0 for the last row of a feeder that seems to have been trimmed next, or else NaN.

    Some tables have no row for the year of a trim. A feeder whose rows stop early, at an age at
    which those gaps come, is then fresh and not overdue.
    """
    panel, ages = timeline.panel, timeline.panel.numbers(name)
    step, at_end = panel.calendar.step, np.full(len(panel), np.nan)
    same, change = np.diff(timeline.feeders) == 0, np.diff(ages)
    gaps = same & (np.diff(panel.periods) > step) & ~np.isnan(change)
    resets = same & (change <= 0)
    hidden = gaps & resets
    if hidden.sum() < max(_FEWEST_GAPS, _NEARLY_ALL * gaps.sum(), resets.sum() / 2):
        return at_end
    end = min(panel.periods.max(), timeline.periods[0] - step)
    stops = np.append(~same, True) & (panel.periods < end)
    stops &= ages >= np.quantile(ages[:-1][hidden], 1 - _NEARLY_ALL)
    if stops.any():
        notes.append(
            Note.warning(
                "trims_in_gaps",
                "The table skips the periods in which the count of"
                f" {name.replace('_', ' ')} starts again. So {counted(int(stops.sum()), 'feeder')}"
                " whose rows stop early are taken to have had that work then"
                f" ({listing(panel.feeders.texts[stops], 3)}). If not, add a later row for each.",
                stops.sum() / timeline.n_feeders,
            )
        )
    return np.where(stops, 0.0, at_end)
