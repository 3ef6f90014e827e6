"""What the user has settled beforehand: limits, feeders left out, and work that must be done."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from feeder_rbf._errors import InputError, did_you_mean, setting
from feeder_rbf._formatting import exact_amount, listing
from feeder_rbf._results import Note
from feeder_rbf.forecasting.work.fleet import Fleet
from feeder_rbf.forecasting.work.jobs import Jobs, years_in
from feeder_rbf.forecasting.work.response import Response
from feeder_rbf.panel.small_tables import SmallTable
from feeder_rbf.panel.values import Labels, labels_in, refuse_values
from feeder_rbf.panel.work_kinds import TRIM, is_trim
from feeder_rbf.planning.problem import Limits
from feeder_rbf.planning.request import Request
from feeder_rbf.planning.side_tables import LIMIT_KINDS, LimitTable, label_key
from feeder_rbf.tables import Table, name_key
from feeder_rbf.tables.names import column_key, matching

_LEAST_GAP = 2  # years between trims: a crew that came back sooner would find little to cut
_MOST_LIMITS = 5_000
# In place of a position: a blank cell stands for any, and a name may match none.
_ANY, _UNKNOWN = -1, -2


@dataclass(frozen=True)
class Contracts:
    """The committed jobs that state their own cost. A job's kind is 0 for a trim."""

    places: tuple[np.ndarray, np.ndarray, np.ndarray]  # each one's feeder, kind and year
    costs: np.ndarray
    miles: np.ndarray  # inf for all that there is

    def applied(self, costs: np.ndarray, miles: np.ndarray, kind: int) -> np.ndarray:
        """Put them in the place of some work's list costs, in shape (feeders, years)."""
        feeders, kinds, years = self.places
        if not (own := kinds == kind).any():
            return costs
        stated, covered = np.zeros((2, *costs.shape))
        np.add.at(stated, (feeders[own], years[own]), self.costs[own])
        np.add.at(covered, (feeders[own], years[own]), self.miles[own])
        unpriced = 1 - np.divide(covered, miles, out=np.ones(costs.shape), where=covered < miles)
        return np.where(miles > 0, stated + costs * unpriced, 0)


@dataclass(frozen=True)
class Rules:
    excluded: np.ndarray  # (feeders,)
    must: np.ndarray  # (feeders,): to be trimmed in some year
    must_in: np.ndarray  # (feeders, years): to be trimmed in that year
    committed: np.ndarray  # (feeders, remedies, years): shares of lasting work, as in `Work`
    contracts: Contracts
    min_cycle: int
    limits: Limits | None
    limit_rows: pd.DataFrame  # describes each of them

    def has_floor(self, remedy: str) -> bool:
        """Tell whether a limit asks for some of this very remedy."""
        if (rows := self.limit_rows).empty:
            return False
        floors = rows["limit"].str.startswith("min") & (rows["bound"] > 0)
        return bool((floors & (rows["remedy"] == remedy)).any())


def rules_of(request: Request, response: Response, notes: list[Note]) -> Rules:
    fleet = response.fleet
    places = {key: place for place, key in enumerate(fleet.first.feeders.keys)}
    excluded = np.zeros(len(places), bool)
    excluded[[_place(name, "exclude", places, fleet) for name in request.exclude]] = True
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
    min_cycle = request.min_cycle or min(_LEAST_GAP, request.max_cycle or _LEAST_GAP, fleet.cycle)
    if request.min_cycle is None:
        # The default gives way to the user's list: a fresh feeder on it goes in the last year.
        too_fresh = must & ~must_in.any(axis=1) & (fleet.ages[:, -1] < min_cycle)
        must_in[too_fresh, -1] = True
    remedies = [TRIM, *(remedy.name for remedy in response.remedies)]
    contracts = _contracts(request.committed, fleet, remedies)
    limits, rows = None, pd.DataFrame()
    if request.limits is not None:
        limits, rows = _limits_of(request.limits, fleet, remedies, notes)
    return Rules(excluded, must, must_in, work.shares, contracts, min_cycle, limits, rows)


def _contracts(jobs: Jobs | None, fleet: Fleet, remedies: Sequence[str]) -> Contracts:
    if jobs is None:
        none = np.empty(0, int)
        return Contracts((none, none, none), none, none)
    priced, keys = ~np.isnan(jobs.costs), [*map(column_key, remedies)]
    feeders = jobs.feeders.positions_in(fleet.names)[priced]
    kinds = np.array([keys.index(column_key(name)) for name in jobs.remedy_names], int)[priced]
    # A trim takes the whole feeder, whatever miles its row gives.
    miles = np.where((kinds == 0) | np.isnan(jobs.miles[priced]), np.inf, jobs.miles[priced])
    places = feeders, kinds, jobs.years[priced] - fleet.years[0]
    return Contracts(places, jobs.costs[priced], miles)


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
        name, years = entry, np.ones(len(fleet.years), bool)
        names_a_year = "=" in entry and name_key(entry) not in places
        if names_a_year:
            name, year = map(str.strip, entry.rsplit("=", 1))
            years = (fleet.years.astype(str) == year) | (fleet.labels.astype(str) == year)
        place = _place(name, "must_trim", places, fleet)
        if not years.any():
            raise InputError(
                f"{setting('must_trim')} {entry!r} is outside the plan, which covers"
                f" {', '.join(map(str, fleet.labels))}. Change that year,"
                f" {setting('start')} or {setting('years')}."
            )
        if (fleet.booked[place] & years).any() or not fleet.miles[place].any():
            continue
        if not (is_open[place] & years).any():
            raise InputError(
                f"{setting('must_trim')} {entry!r} cannot be done: the table has that feeder"
                " entering service, or already trimmed, in a later year."
            )
        must[place] = True
        if names_a_year:
            must_in[place] |= years
    return must, must_in


def _limits_of(
    limits: LimitTable, fleet: Fleet, remedies: Sequence[str], notes: list[Note]
) -> tuple[Limits, pd.DataFrame]:
    """Return a limit for each amount and year, and a row that describes each.

    `remedies` begins with the trim.
    """
    table, cells = limits.table, limits.table.cells
    classes, members = _classes(cells, limits.labels, fleet)
    header = table.headers.get("year")
    years = years_in(cells, header) if header else np.full(len(cells), _ANY)
    if outside := [*cells.index[(years != _ANY) & ~np.isin(years, fleet.years)]]:
        notes.append(
            Note.info(
                "limits_outside_plan",
                f"Not using rows {listing(outside)} of {cells.source}: their years are not in"
                " the plan.",
            )
        )
    named = _named_remedies(table, remedies)
    scopes = {name: table.texts(name) for name in limits.labels}
    scopes["remedy"] = np.array([*remedies, None])[named]

    shape = members.shape[1], 2, len(remedies), len(fleet.years)  # each class's usage
    rows, places, signs = [], [], []
    for kind, amounts in limits.amounts.items():
        resource, sign = LIMIT_KINDS[kind]
        for row in np.flatnonzero(~np.isnan(amounts)):
            scope = {name: texts[row] for name, texts in scopes.items()}
            own_classes = np.flatnonzero(members[row])
            own_remedies = np.arange(len(remedies)) if named[row] == _ANY else named[[row]]
            for year in np.flatnonzero((years[row] == _ANY) | (fleet.years == years[row])):
                grid = np.ix_(own_classes, np.array([resource]), own_remedies, np.array([year]))
                places.append(np.ravel_multi_index(grid, shape).ravel())
                signs.append(sign)
                limit = {"year": fleet.labels[year], "limit": kind, "bound": amounts[row]}
                rows.append({"row": cells.index[row], **scope, **limit})
    if len(rows) > _MOST_LIMITS:
        raise InputError(
            f"{cells.source} makes {len(rows):,} yearly limits, and a plan takes at most"
            f" {_MOST_LIMITS:,}."
        )
    sizes = [*map(len, places)]
    columns = np.concatenate([np.empty(0, int), *places])
    entries = np.repeat(signs, sizes).astype(float), columns, np.cumsum([0, *sizes])
    weights = sparse.csr_array(entries, (len(rows), int(np.prod(shape))))
    bounds = np.multiply(signs, [limit["bound"] for limit in rows])
    return Limits(classes, weights, bounds), pd.DataFrame(rows)


def _classes(cells: Table, labels: Sequence[str], fleet: Fleet) -> tuple[np.ndarray, np.ndarray]:
    """Number the feeders' classes, and mark in shape (rows, classes) those that a row names."""
    codes = [_label_codes(cells, name, fleet) for name in labels]
    by_feeder = np.column_stack([np.zeros(len(fleet.first), int), *(own for _, own in codes)])
    by_class, classes = np.unique(by_feeder, axis=0, return_inverse=True)
    members = np.ones((len(cells), len(by_class)), bool)
    for (row_codes, _), class_codes in zip(codes, by_class.T[1:], strict=True):
        members &= (row_codes[:, None] == _ANY) | (row_codes[:, None] == class_codes)
    return classes.ravel(), members


def _label_codes(cells: Table, name: str, fleet: Fleet) -> tuple[np.ndarray, np.ndarray]:
    """Number one column's labels alike for the rows of limits and for the feeders."""
    feeders = fleet.first
    is_id = matching(name, ["feeder", str(feeders.roles.id)])
    labels = feeders.feeders if is_id else feeders.others.get(name)
    if not isinstance(labels, Labels):
        raise InputError(
            f"{cells.source} has a column {name!r}, but {feeders.source} does"
            f" not.{did_you_mean(name, [*LIMIT_KINDS, 'year', 'remedy'])}"
        )
    keys = [label_key(label) for label in labels.names]
    code_of = {key: code for code, key in enumerate(keys)}
    stated = labels_in(cells, name)
    stated_codes = [code_of.get(label_key(label), _UNKNOWN) for label in stated.names]
    row_codes = np.array([*stated_codes, _ANY])[stated.codes]
    if (unknown := row_codes == _UNKNOWN).any():
        hint = did_you_mean(stated.texts[np.argmax(unknown)], labels.names)
        refuse_values(cells, name, unknown, f"is no {name} of a feeder.{hint}")
    feeder_codes = np.append([code_of[key] for key in keys], _ANY)[labels.codes]
    # Labels that no row names are all alike.
    return row_codes, np.where(np.isin(feeder_codes, row_codes), feeder_codes, _ANY)


def _named_remedies(table: SmallTable, remedies: Sequence[str]) -> np.ndarray:
    """Return the position of each row's remedy."""
    places = {column_key(name): place for place, name in enumerate(remedies)}
    names = [TRIM if name and is_trim(name) else name for name in table.texts("remedy")]
    found = np.array(
        [_ANY if name is None else places.get(column_key(name), _UNKNOWN) for name in names]
    )
    if (unknown := found == _UNKNOWN).any():
        hint = did_you_mean(names[np.argmax(unknown)], remedies)
        table.refuse("remedy", unknown, f"is none of {listing(remedies)}.{hint}")
    return found


def limit_name(limit: pd.Series) -> str:
    """Name one of `Rules.limit_rows` for a message."""
    scope = limit[1 : limit.index.get_loc("year")].dropna()
    whose = f" for {', '.join(map(str, scope))}" if len(scope) else ""
    bound = exact_amount(limit["bound"])
    return f"row {limit['row']} ({limit['limit']} {bound}{whose} in {limit['year']})"
