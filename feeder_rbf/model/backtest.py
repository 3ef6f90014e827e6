"""The track record: the same fit without the table's last periods, and its forecasts of them."""

import numpy as np

from feeder_rbf.model import scores
from feeder_rbf.model.areas import areas_of
from feeder_rbf.model.average import five_year_average
from feeder_rbf.model.distribution import Distribution, interval_of, stacked
from feeder_rbf.model.fitting import fit
from feeder_rbf.model.intervals import DEFAULT_LEVEL
from feeder_rbf.model.model import FeederModel
from feeder_rbf.model.origins import Origin, origins_through, periods_on_record
from feeder_rbf.model.shared_effects import FAILURES
from feeder_rbf.model.track_record import IntervalScore, TrackRecord
from feeder_rbf.panel.panel import Panel
from feeder_rbf.rbf import RBFRegressor

_FEWEST_PERIODS = 3
_MOST_YEARS_TESTED = 3
_MOST_ORIGINS = 3
_WORST_SHARE = 0.1
_FEWEST_FEEDERS_RANKED = 20
_DRAWS = 1_000


def backtest(panel: Panel, regressor: RBFRegressor) -> TrackRecord | None:
    """Return None if the table cannot be tested, or the average leaves no error to improve on."""
    if (origin := _origin(panel)) is None:
        return None
    past, tested = panel.take(origin.past), panel.take(origin.tested)
    counts, average = tested.counts, five_year_average(past, tested)
    flat = scores.flat_rate(past.counts, past.exposure) * tested.exposure
    # Steadying would add half to this fit's time, and next to nothing to its mean score.
    model = fit(past, regressor, steady=False)
    expectation = model.expect(tested, model.feature_rates(tested), history=True)
    error, average_error, flat_error = (
        float(scores.errors(counts, expected, tested.roles.loss).sum())
        for expected in (expectation.counts, average, flat)
    )
    if not average_error > 1e-12 * (counts @ counts):
        return None
    return TrackRecord(
        periods=tested.span(tested.periods),
        rows=len(tested),
        observed=float(counts.sum()),
        expected=float(expectation.counts.sum()),
        error=error,
        average_error=average_error,
        flat_error=flat_error,
        coverage=scores.coverage(counts, *model.interval(expectation)),
        caught=_caught(tested, expectation.counts),
        average_caught=_caught(tested, average),
        knew_weather=bool(tested.roles.weather),
        intervals=_intervals(model, tested),
    )


def _origin(panel: Panel) -> Origin | None:
    """Test the last quarter of the periods, up to three years or one cycle of the seasons."""
    periods, per_year = periods_on_record(panel), panel.calendar.per_year
    if panel.roles.id is None or len(periods) < _FEWEST_PERIODS:
        return None
    most = _MOST_YEARS_TESTED if per_year <= 1 else round(per_year)
    n_tested = min(max(len(periods) // 4, 1), most)
    (origin,) = origins_through(panel, periods[-n_tested:])
    return origin if all(panel.counts[side].any() for side in origin) else None


def _intervals(model: FeederModel, tested: Panel) -> tuple[IntervalScore, ...]:
    """Move the origin through the tested periods, taking in those that it passes."""
    found: dict[str, list[np.ndarray]] = {}
    sums = {}
    if model.roles.exposure:
        broadest = list(areas_of(tested).items())[:1]
        sums = {name: labels.codes for name, labels in broadest}
        sums["system"] = np.zeros(len(tested), int)
    for passed, chosen in origins_through(tested, periods_on_record(tested), _MOST_ORIGINS):
        rows = tested.take(chosen)
        model = model.taking_in(tested.take(passed))
        rates = model.feature_rates(rows)
        expectation = model.expect(rows, rates, history=True)
        distribution = Distribution(model, rows, expectation, rates[None])
        found.setdefault("feeders", []).append(
            np.array([rows.counts, *model.interval(expectation)])
        )
        for name, codes in sums.items():
            pairs = np.column_stack([codes[chosen], rows.periods])
            totals = np.unique(pairs, axis=0, return_inverse=True)[1].ravel()
            ends = interval_of(stacked(distribution.sums(totals, _DRAWS))[FAILURES], DEFAULT_LEVEL)
            found.setdefault(name, []).append(np.vstack([np.bincount(totals, rows.counts), ends]))
    return tuple(IntervalScore.of(name, *np.hstack(parts)) for name, parts in found.items())


def _caught(tested: Panel, expected: np.ndarray) -> float | None:
    feeders = np.unique(np.asarray(tested.units), return_inverse=True)[1]
    counts, expected = np.bincount(feeders, tested.counts), np.bincount(feeders, expected)
    if len(counts) < _FEWEST_FEEDERS_RANKED or tested.roles.exposure is None:
        return None
    whole_share = round(_WORST_SHARE * len(counts)) / len(counts)
    worst = scores.share_flagged(expected, np.ones(len(counts)), whole_share)
    return float(worst @ counts / counts.sum())
