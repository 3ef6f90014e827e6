"""Where feeders are: their coordinates, and their lines."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from feeder_rbf._formatting import counted, listing
from feeder_rbf._results import Note
from feeder_rbf.panel.panel import Panel

# A page's lines are on a grid of about ten metres, or a coarser one that keeps it small.
_FINEST_STEP, _MOST_POINTS = 1e-4, 150_000


def places_of(rows: Panel) -> np.ndarray:
    """Return the rows' latitudes and longitudes, with NaN for a pair that is not in degrees."""
    if not (names := rows.roles.coordinates):
        return np.full((2, len(rows)), np.nan)
    north, east = place = np.array([rows.numbers(name) for name in names])
    # Inventories put (0, 0) where they have no coordinates.
    real = (np.abs(north) <= 90) & (np.abs(east) <= 360) & place.any(axis=0)
    return np.where(real, [north, east - 360 * np.round(east / 360)], np.nan)


def place_notes(rows: Panel) -> list[Note]:
    """Tell of coordinates that are given, but cannot be put on a map."""
    if not (names := rows.roles.coordinates):
        return []
    given = np.array([rows.numbers(name) for name in names])
    unplaced = np.isnan(places_of(rows)[0])
    wrong = unplaced & ~np.isnan(given).any(axis=0) & given.any(axis=0)
    if not len(feeders := np.unique(rows.feeders.texts[wrong].astype(str)).tolist()):
        return []
    if unplaced.all():
        return [
            Note.info(
                "no_map", f"There is no map of points, since {listing(names)} are not in degrees."
            )
        ]
    said = (
        f"Left off the map, with coordinates that are not degrees:"
        f" {counted(len(feeders), 'feeder')} ({listing(feeders, 3)})."
    )
    return [Note.warning("left_off_map", said, float(wrong.mean()))]


def thinned_lines(geometries: Sequence[Mapping[str, Any] | None]) -> tuple[float, list[list[Any]]]:
    """Put MultiLineStrings on a grid, and return its step in degrees and each one's parts.

    A part is x, y, x, y... in steps, each point counted from the one before.
    """
    parts = [
        (owner, np.asarray(part, float))
        for owner, geometry in enumerate(geometries)
        for part in (geometry["coordinates"] if geometry else [])
    ]
    thinned: list[list[Any]] = [[] for _ in geometries]
    if not parts:
        return _FINEST_STEP, thinned
    points, step = np.vstack([part for _, part in parts]), _FINEST_STEP
    numbers = np.repeat(np.arange(len(parts)), [len(part) for _, part in parts])
    first = np.append(True, np.diff(numbers) > 0)
    while True:
        grid = np.round(points / step).astype(int)
        moves = np.where(first[:, None], grid, np.diff(grid, axis=0, prepend=0))
        kept = first | moves.any(axis=1)
        kept &= np.bincount(numbers, kept)[numbers] > 1
        if kept.sum() <= _MOST_POINTS:
            break
        step *= 2
    present, starts = np.unique(numbers[kept], return_index=True)
    for number, own in zip(present, np.split(moves[kept], starts)[1:], strict=True):
        thinned[parts[number][0]].append(own.ravel().tolist())
    return step, thinned
