"""What the user has settled beforehand: feeders left out, work that must be done, and limits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, did_you_mean, setting
from feeder_rbf._formatting import listing
from feeder_rbf.forecasting.work.fleet import Fleet
from feeder_rbf.forecasting.work.response import Response
from feeder_rbf.panel.work_kinds import TRIM
from feeder_rbf.planning.portfolio import Limits
from feeder_rbf.planning.request import Request
from feeder_rbf.tables import name_key


@dataclass(frozen=True)
class Rules:
    excluded: np.ndarray  # (feeders,)
    must: np.ndarray  # (feeders,): to be trimmed in some year
    must_in: np.ndarray  # (feeders, years): to be trimmed in that year
    committed: np.ndarray  # shares of lasting work, as in `Work`
    limits: Limits | None
    limit_rows: pd.DataFrame  # describes each of them


def rules_of(request: Request, response: Response, notes: list[str]) -> Rules:
    fleet = response.fleet
    places = {key: at for at, key in enumerate(fleet.first.feeders.keys)}
    excluded = np.zeros(len(places), bool)
    excluded[[_place(it, "exclude", places, fleet) for it in request.exclude]] = True
    must, must_in = _must_trims(request.must_trim, places, fleet)
    work = request.committed.work(response) if request.committed else response.no_work
    if work.trims.any() and not request.trimming:
        raise InputError(
            f"{setting('committed')} has trims. Give their price with {setting('cost_per_mile')}."
        )
    must_in |= work.trims & fleet.open
    must |= must_in.any(axis=1)
    if (both := excluded & (must | work.shares.any(axis=(1, 2)))).any():
        raise InputError(
            f"{listing(fleet.names[both], 5)} is in {setting('exclude')}, but must have work under"
            f" {setting('must_trim')} or {setting('committed')}. Choose one."
        )
    limits, rows = None, pd.DataFrame()
    if request.limits is not None:
        names = [TRIM, *(it.name for it in response.remedies)]
        limits, rows = request.limits.posed(fleet, names, notes)
    return Rules(excluded, must, must_in, work.shares, limits, rows)


def _place(name: str, option: str, places: dict[str, int], fleet: Fleet) -> int:
    if (place := places.get(name_key(name))) is None:
        raise InputError(
            f"{setting(option)} names {name!r}, which is no feeder in the table."
            + did_you_mean(name, fleet.names)
        )
    return place


def _must_trims(
    entries: Sequence[str], places: dict[str, int], fleet: Fleet
) -> tuple[np.ndarray, np.ndarray]:
    """Mark the feeders to trim in some year, and those for a named year. Booked trims count."""
    is_open = fleet.open
    must, must_in = np.zeros(len(places), bool), np.zeros(is_open.shape, bool)
    for entry in entries:
        name, year, chosen = entry, None, np.ones(len(fleet.years), bool)
        if name_key(entry) not in places and "=" in entry:
            name, year = map(str.strip, entry.rsplit("=", 1))
            chosen = (fleet.years.astype(str) == year) | (fleet.labels.astype(str) == year)
        place = _place(name, "must_trim", places, fleet)
        if not chosen.any():
            raise InputError(
                f"{setting('must_trim')} {entry!r} is outside the plan, which covers"
                f" {', '.join(map(str, fleet.labels))}. Change that year,"
                f" {setting('start')} or {setting('years')}."
            )
        if (fleet.booked[place] & chosen).any() or not fleet.miles[place].any():
            continue
        if not (is_open[place] & chosen).any():
            raise InputError(
                f"{setting('must_trim')} {entry!r} cannot be done: the table has that feeder"
                " entering service, or already trimmed, in a later year."
            )
        must[place] = True
        must_in[place] |= chosen & (year is not None)
    return must, must_in
