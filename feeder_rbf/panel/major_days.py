"""The threshold of a major event day, by the 2.5-beta method of IEEE 1366."""

import numpy as np

FEW_DAYS = 30  # a threshold from fewer days with outages than this is unsure
_YEARS_OF_HISTORY = 5


def major_day_threshold(daily_saidi: np.ndarray) -> float:
    """Return exp(alpha + 2.5 beta): the mean and sample deviation of the non-zero days' logs."""
    logs = np.log(daily_saidi[daily_saidi > 0])
    return float(np.exp(logs.mean() + 2.5 * logs.std(ddof=1))) if len(logs) > 1 else np.nan


def preceding_days(daily_saidi: np.ndarray, years: np.ndarray, year: int) -> np.ndarray:
    """Return the non-zero days that set a year's threshold. `years` gives each day's."""
    ages = year - years
    return daily_saidi[(ages > 0) & (ages <= _YEARS_OF_HISTORY) & (daily_saidi > 0)]
