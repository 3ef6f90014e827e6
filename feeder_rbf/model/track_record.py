"""How the model would have done on the table's last periods, beside the five-year average."""

from dataclasses import dataclass

import numpy as np

from feeder_rbf._results import Note, warning
from feeder_rbf.model import scores
from feeder_rbf.panel.panel import Panel

_YEARS_AVERAGED = 5
_SHARE_OF_FLAT = 0.1
_FEWEST_PERIODS = 3
_MOST_YEARS_TESTED = 3
_WORST_SHARE = 0.1
_FEWEST_FEEDERS_RANKED = 20


@dataclass(frozen=True)
class TrackRecord:
    """A backtest of a model that was trained, in the same way, on earlier periods alone.

    An error is a sum of Poisson deviances, or of squares for a model of rates.
    """

    periods: str  # those tested, as the table spells them
    rows: int
    observed: float
    expected: float
    error: float
    average_error: float  # the five-year average's
    flat_error: float
    coverage: float  # the share of rows inside their 90% intervals
    caught: float | None  # the share of failures on the tenth of feeders ranked worst
    average_caught: float | None
    knew_weather: bool

    @property
    def gain(self) -> float:
        """The share of the five-year average's error that the model removes."""
        return 1 - self.error / self.average_error

    def sentence(self) -> str:
        given = ", given the weather that came," if self.knew_weather else ""
        size = f"{abs(self.gain):.0%} {'less' if self.gain > 0 else 'more'} error than"
        if abs(self.gain) < 0.005:
            size = "the same error as"
        said = (
            f"Trained on earlier periods alone{given or ','} the model forecast {self.periods} with"
            f" {size} each feeder's five-year average"
        )
        if self.caught is None or self.average_caught is None:
            return f"{said}."
        return (
            f"{said}, and the tenth of feeders that it ranked worst had {self.caught:.0%} of the"
            f" failures, against {self.average_caught:.0%} for the average's worst tenth."
        )

    def warnings(self) -> list[Note]:
        rivals = {
            "each feeder's five-year average": self.average_error,
            "one flat rate": self.flat_error,
        }
        better = " or ".join(name for name, error in rivals.items() if error <= self.error)
        advice = "Check its forecasts against that before acting on them."
        said = f"Tested on {self.periods}, the model was no better than {better}. {advice}"
        return [warning(said)] if better else []


def last_periods(panel: Panel) -> np.ndarray | None:
    """Mark the rows to test on: the last quarter of the periods, up to three years or one cycle
    of the seasons. None if the table cannot be tested."""
    periods, per_year = np.unique(panel.periods[panel.dated]), panel.calendar.per_year
    if panel.roles.id is None or len(periods) < _FEWEST_PERIODS:
        return None
    most = _MOST_YEARS_TESTED if per_year <= 1 else round(per_year)
    tested = panel.dated & (panel.periods >= periods[-min(max(len(periods) // 4, 1), most)])
    return tested if panel.counts[tested].any() and panel.counts[~tested].any() else None


def five_year_average(past: Panel, asked: Panel) -> np.ndarray:
    """Return the counts that each feeder's rate over the last five years of `past` would give.

    The rate is moved a tenth of the way to the flat rate, which a feeder with no record gets.
    """
    flat, codes = scores.flat_rate(past.counts, past.exposure), past.feeders.codes
    since = np.max(past.times[past.dated], initial=-np.inf) - _YEARS_AVERAGED + 1e-6
    recent = (codes >= 0) & ~(past.times < since)
    counts, exposure = (
        np.bincount(codes[recent], column[recent], len(past.feeders.names) + 1)
        for column in (past.counts, past.exposure)
    )
    rates = np.divide(counts, exposure, out=np.full(len(counts), flat), where=exposure > 0)
    own = rates[asked.feeders.positions_in(past.feeders.names)]
    return (own + _SHARE_OF_FLAT * (flat - own)) * asked.exposure


def track_record(
    past: Panel, tested: Panel, expected: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> TrackRecord | None:
    """Score a model's forecasts of `tested`; None if the average left no error to improve on."""
    counts, average = tested.counts, five_year_average(past, tested)
    flat = scores.flat_rate(past.counts, past.exposure) * tested.exposure
    error, average_error, flat_error = (
        float(scores.errors(counts, it, tested.roles.loss).sum())
        for it in (expected, average, flat)
    )
    if not average_error > 1e-12 * (counts @ counts):
        return None
    return TrackRecord(
        periods=tested.span(tested.periods),
        rows=len(tested),
        observed=float(counts.sum()),
        expected=float(expected.sum()),
        error=error,
        average_error=average_error,
        flat_error=flat_error,
        coverage=scores.coverage(counts, lower, upper),
        caught=_caught(tested, expected),
        average_caught=_caught(tested, average),
        knew_weather=bool(tested.roles.weather),
    )


def _caught(tested: Panel, expected: np.ndarray) -> float | None:
    feeders = np.unique(np.asarray(tested.units), return_inverse=True)[1]
    counts, expected = np.bincount(feeders, tested.counts), np.bincount(feeders, expected)
    if len(counts) < _FEWEST_FEEDERS_RANKED or tested.roles.exposure is None:
        return None
    worst = np.argsort(-expected, kind="stable")[: round(_WORST_SHARE * len(counts))]
    return float(counts[worst].sum() / counts.sum())
