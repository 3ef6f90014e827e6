"""Telling days without thunder from days on which nobody was recording it."""

import numpy as np
import pandas as pd

from feeder_rbf._results import warning

# Thunder comes in spells, so these are well above what chance alone would need.
_MISSED_THUNDER_DAYS, _MISSED_OTHER_DAYS = 15, 20
_SHORTEST_LAPSE = 120
_FEW_DAYS = 10
_LIKELY_ENOUGH = 3


def in_year_with(rows: pd.DataFrame, marked: np.ndarray, offset: int = 0) -> np.ndarray:
    """Mark the rows whose station has a marked row in that year, or `offset` years on."""
    keys = pd.factorize(rows["station"])[0] * 10_000 + rows["day"].dt.year.to_numpy()
    return np.isin(keys + offset, keys[marked])


def without_lapses(days: pd.DataFrame, notes: list[str]) -> pd.Series:
    """Return `thunder`, unreported wherever a station seems to have stopped reporting it.

    The signs are a silence in what is its thunder season in other years, or months with no
    `other_weather` either. The days of each station are in order.
    """
    thunder = days["thunder"].copy()
    for station, own in days[thunder.notna()].groupby("station"):
        day, heard = own["day"].dt, own["thunder"] > 0
        in_live_year = heard.groupby(day.year).transform("any")
        lapsed = _lapses(
            heard,
            heard.where(in_live_year).groupby(day.month).transform("mean"),
            _MISSED_THUNDER_DAYS,
        )
        if (other := own["other_weather"] > 0).sum() >= _FEW_DAYS:
            seen = heard | other
            pace = seen[seen.groupby([day.year, day.month]).transform("any")].mean()
            lapsed |= _lapses(seen, pd.Series(pace, own.index), _MISSED_OTHER_DAYS)
        if lapsed.any():
            thunder[own.index[lapsed]] = np.nan
            first, last = own["day"][lapsed].iloc[[0, -1]].dt.date
            notes.append(
                warning(
                    f"The weather station{f' {station!r}' if station else ''} seems not to report"
                    f" thunder on {lapsed.sum():,} days from {first} to {last}. They are taken as"
                    " unreported, not as free of thunder."
                )
            )
    return thunder


def _lapses(seen: pd.Series, chances: pd.Series, missed: float) -> pd.Series:
    """Mark long silences that should have had `missed` events, less their unsurprising ends."""
    silences = seen.cumsum()
    expected = chances.astype(float).fillna(0).where(~seen, 0).groupby(silences)
    so_far, total = expected.cumsum(), expected.transform("sum")
    long = (total >= missed) & (expected.transform("size") >= _SHORTEST_LAPSE)
    past_start = (so_far > _LIKELY_ENOUGH) | (silences == 0)
    short_of_end = (total - so_far > _LIKELY_ENOUGH) | (silences == silences.iloc[-1])
    return long & past_start & short_of_end & ~seen
