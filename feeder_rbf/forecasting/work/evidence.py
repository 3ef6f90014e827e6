"""What the table itself says of trimming, to set beside the curve that a plan uses."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder_rbf._arithmetic import whole_years
from feeder_rbf.forecasting.timeline import Timeline
from feeder_rbf.forecasting.work.fleet import ages_in
from feeder_rbf.forecasting.work.within import LogRatios, within_feeders
from feeder_rbf.model.intervals import Z


@dataclass(frozen=True)
class Evidence:
    """Arrays have an entry for each band of ages. A band is a year wide, but the last is open."""

    starts: np.ndarray
    ages: np.ndarray  # the mean in each band
    rows: np.ndarray
    failures: np.ndarray
    by_band: LogRatios | None  # each band's rate over the first's
    slope: LogRatios | None  # the rise for each year
    control: LogRatios | None  # the same for the causes that a trim does not act on

    def table(self, curve: np.ndarray, curve_errors: np.ndarray) -> pd.DataFrame:
        """Give each band's rate over the youngest's, by the curve and by the plain estimate."""
        effect, plain = curve / curve[:1], np.full(len(curve), np.nan)
        errors = plain
        if self.by_band is not None:
            plain, errors = np.exp(self.by_band.values), self.by_band.errors
        columns = {
            "years_since_trim": self.starts.astype(int),
            "rows": self.rows,
            "failures": self.failures,
        }
        for name, ratio, error in (
            ("effect", effect, curve_errors),
            ("within_feeders", plain, errors),
        ):
            reach = np.exp(Z * error)
            columns |= {name: ratio, f"{name}_lower": ratio / reach, f"{name}_upper": ratio * reach}
        return pd.DataFrame(columns)


NO_EVIDENCE = Evidence(np.empty(0), np.empty(0), np.empty(0), np.empty(0), None, None, None)


def recorded_ages(timeline: Timeline, trim: str) -> tuple[np.ndarray, np.ndarray]:
    """Mark the past rows that have both failures and an age, and return their ages."""
    ages = ages_in(timeline.panel, trim)
    rows = timeline.past & timeline.panel.recorded & ~np.isnan(ages)
    return rows, ages[rows]


def evidence_of(
    timeline: Timeline, trim: str, held: tuple[float, float], named: np.ndarray | None
) -> Evidence:
    """Compare each feeder with itself. `named` counts the failures that a trim acts on."""
    panel, (rows, ages) = timeline.panel, recorded_ages(timeline, trim)
    acted_on = panel.counts if named is None else named
    ages, rows = np.clip(ages, *held)[~np.isnan(acted_on[rows])], rows & ~np.isnan(acted_on)
    # A last band that would begin just below the oldest age joins the one before.
    whole = whole_years(ages)
    if len(ages) and np.mean(whole == whole.max()) < 0.01:
        whole = np.minimum(whole, whole.max() - 1)
    starts, bands, n_rows = np.unique(whole, return_inverse=True, return_counts=True)
    periods = np.unique(panel.periods[rows], return_inverse=True)[1]
    years, exposure = whole_years(panel.times[rows]), panel.exposure[rows]

    def fit(counts: np.ndarray, *, by_band: bool = False) -> LogRatios | None:
        # Shorter periods are added up to years, each weighed by how bad it was for the system.
        usual = exposure * (np.bincount(periods, counts) / np.bincount(periods, exposure))[periods]
        cells = pd.DataFrame({"count": counts, "usual": usual, "age": usual * ages})
        cells = cells.groupby([timeline.feeders[rows], years, bands]).sum().query("usual > 0")
        feeder, year, band = (cells.index.get_level_values(at).to_numpy() for at in range(3))
        count, usual, age = cells.to_numpy().T
        inputs = np.eye(len(starts))[band, 1:] if by_band else (age / usual)[:, None]
        return within_feeders(inputs, count, usual, feeder, year)

    by_band = slope = control = None
    if len(starts) > 1:
        by_band, slope = fit(acted_on[rows], by_band=True), fit(acted_on[rows])
        control = None if named is None else fit((panel.counts - named)[rows])
    if by_band is not None:
        by_band = LogRatios(np.pad(by_band.values, (1, 0)), np.pad(by_band.covariance, (1, 0)))
    failures, mean_ages = np.bincount(bands, acted_on[rows]), np.bincount(bands, ages) / n_rows
    return Evidence(starts, mean_ages, n_rows, failures, by_band, slope, control)
