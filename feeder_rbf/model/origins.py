"""Splits in time, which the track record and `compare` share: train on the past, test on later."""

from typing import NamedTuple

import numpy as np

from feeder_rbf.panel.panel import Panel


class Origin(NamedTuple):
    """The positions of some periods' rows, and of all earlier ones. An undated row is neither."""

    past: np.ndarray
    tested: np.ndarray


def periods_on_record(panel: Panel) -> np.ndarray:
    return np.unique(panel.periods[panel.dated])


def origins_through(panel: Panel, periods: np.ndarray, most: int = 1) -> list[Origin]:
    """Cut `periods` into at most so many stretches, and put an origin before each."""
    return [
        Origin(
            past=np.flatnonzero(panel.dated & (panel.periods < stretch[0])),
            tested=np.flatnonzero(panel.dated & np.isin(panel.periods, stretch)),
        )
        for stretch in np.array_split(periods, min(most, len(periods)))
    ]
