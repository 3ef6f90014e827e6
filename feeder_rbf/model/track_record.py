"""How the model would have done on the table's last periods, beside the five-year average."""

from dataclasses import dataclass

import numpy as np
from scipy.special import bdtr

from feeder_rbf._results import Note
from feeder_rbf.model import scores
from feeder_rbf.model.intervals import DEFAULT_LEVEL
from feeder_rbf.rbf.plain_data import Count, NonNegative, Positive, Real

# A total is notably off by this share of itself, and this many deviations of a count.
NOTABLE_BIAS, _DEVIATIONS = 0.1, 3
_UNLIKELY, _LOW_COVERAGE = 0.01, 0.8


@dataclass(frozen=True)
class IntervalScore:
    """How the 90% intervals of one kind of figure did, each for one period."""

    name: str  # "feeders", "system", or the column of areas
    count: Count
    coverage: NonNegative
    score: Real  # the mean of width + 20 x any miss, over the mean outcome

    @classmethod
    def of(
        cls, name: str, came: np.ndarray, lower: np.ndarray, upper: np.ndarray
    ) -> "IntervalScore":
        score = scores.interval_scores(came, lower, upper).sum() / np.abs(came).sum()
        return cls(name, len(came), scores.coverage(came, lower, upper), float(score))

    @property
    def too_narrow(self) -> bool:
        """Feeders miss together in a bad period, so chance alone is too strict a test."""
        if self.coverage >= _LOW_COVERAGE:
            return False
        return bdtr(round(self.coverage * self.count), self.count, DEFAULT_LEVEL) < _UNLIKELY

    @property
    def noun(self) -> str:
        if self.name == "feeders":
            return "feeder's count" if self.count == 1 else "feeders' counts"
        totals = "total" if self.count == 1 else "totals"
        return f"system {totals}" if self.name == "system" else f"{totals} by {self.name}"


@dataclass(frozen=True)
class TrackRecord:
    """A backtest of a model that was trained, in the same way, on earlier periods alone.

    An error is a sum of Poisson deviances, or of squares for a model of rates.
    """

    periods: str  # those tested, as the table spells them
    rows: Count
    observed: Real
    expected: Real
    error: Real
    average_error: Positive  # the five-year average's
    flat_error: Real
    coverage: Real  # the share of rows inside their 90% intervals
    caught: Real | None  # the share of failures on the tenth of feeders ranked worst
    average_caught: Real | None
    knew_weather: bool
    intervals: tuple[IntervalScore, ...] = ()  # from origins that move through the tested periods

    @property
    def bias(self) -> float:
        """The expected total over the observed one, less 1."""
        return self.expected / self.observed - 1 if self.observed else np.nan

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

    def sentences(self) -> list[str]:
        held = [
            f"{interval.coverage:.0%} of {interval.count:,} {interval.noun}"
            f" (interval score {interval.score:.2f})"
            for interval in self.intervals
        ]
        said = (
            f"From origins moving through those periods, its 90% intervals held {', '.join(held)}."
        )
        return [self.sentence(), *([said] if held else [])]

    def warnings(self) -> list[Note]:
        rivals = {
            "each feeder's five-year average": self.average_error,
            "one flat rate": self.flat_error,
        }
        better = " or ".join(name for name, error in rivals.items() if error <= self.error)
        advice = "Check its forecasts against that before acting on them."
        said = f"Tested on {self.periods}, the model was no better than {better}. {advice}"
        return [Note.warning("no_better_than_rival", said, 1)] if better else []

    def distribution_warnings(self) -> list[Note]:
        """Tell of a total that was well off, and of intervals that clearly held too little."""
        notes, miss = [], abs(self.expected - self.observed)
        if abs(self.bias) > NOTABLE_BIAS and miss > _DEVIATIONS * abs(self.expected) ** 0.5:
            said = (
                f"Tested on {self.periods}, the model expected {self.expected:,.0f} failures and"
                f" {self.observed:,.0f} came, so it was {abs(self.bias):.0%} too"
                f" {'high' if self.bias > 0 else 'low'}. Plan on the total's interval,"
                " not on its middle."
            )
            notes.append(Note.warning("backtest_bias", said, abs(self.bias)))
        return notes + [
            Note.warning(
                "narrow_intervals",
                f"Tested on {self.periods}, the 90% intervals held only {interval.coverage:.0%}"
                f" of the {interval.count:,} {interval.noun}. They may be too narrow.",
            )
            for interval in self.intervals
            if interval.too_narrow
        ]


def verdict_on(record: TrackRecord) -> tuple[bool, str]:
    """Return whether the model won every test, and a sentence that owns to each that it lost."""
    gain = round(100 * record.gain)
    size = "Closer than" if gain > 0 else "Further off than" if gain < 0 else "No closer than"
    said, won = f"{size} the five-year average on feeders' failures", gain > 0
    if record.caught is not None and record.average_caught is not None:
        lead = round(100 * record.caught) - round(100 * record.average_caught)
        ranking = "better" if lead > 0 else "worse" if lead < 0 else "no better"
        said += f", {'and' if won == (lead > 0) else 'but'} {ranking} at picking the worst feeders"
        won &= lead > 0
    doubts = {note.code for note in record.distribution_warnings()}
    faults = {
        "One flat rate did as well": record.flat_error <= record.error,
        f"Its total was {abs(record.bias):.0%} too {'high' if record.bias > 0 else 'low'}": (
            abs(record.bias) > NOTABLE_BIAS
        ),
        "Its intervals were too narrow": "narrow_intervals" in doubts,
    }
    found = [fault for fault, holds in faults.items() if holds]
    return won and not found, ". ".join([said, *found]) + "."
