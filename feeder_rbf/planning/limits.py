"""A table of limits on money and miles, by feeders' labels, the remedy and the year."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from feeder_rbf._errors import InputError, did_you_mean
from feeder_rbf._formatting import listing
from feeder_rbf.forecasting.work.fleet import Fleet
from feeder_rbf.forecasting.work.jobs import read_side_table, years_in
from feeder_rbf.forecasting.work.remedies import texts_or_gaps
from feeder_rbf.panel.parsing import present
from feeder_rbf.panel.values import Labels, labels_in, refuse_values
from feeder_rbf.panel.work_kinds import TRIM, is_trim
from feeder_rbf.planning.costs import label_key
from feeder_rbf.planning.offers import REMARKS, amounts_of
from feeder_rbf.planning.portfolio import Limits
from feeder_rbf.settings.reading import Reading
from feeder_rbf.tables import Source, Table
from feeder_rbf.tables.names import column_key, matching

# Each kind's place in a feeder's usage, and its sign.
KINDS = {"max_cost": (0, 1), "min_cost": (0, -1), "max_miles": (1, 1), "min_miles": (1, -1)}
_MOST_LIMITS = 5_000


@dataclass(frozen=True)
class LimitTable:
    cells: Table
    year: str | None  # the column's name
    labels: list[str]  # the columns that the feeder table must have too

    def posed(
        self, fleet: Fleet, remedies: Sequence[str], notes: list[str]
    ) -> tuple[Limits, pd.DataFrame]:
        """Return the limits, and a row that describes each. `remedies` begins with the trim."""
        cells, n_years = self.cells, len(fleet.years)
        classes, members = self._members(fleet)
        years = years_in(cells, self.year) if self.year else np.full(len(cells), -1)
        if outside := [*cells.index[(years >= 0) & ~np.isin(years, fleet.years)]]:
            notes.append(
                f"Not using rows {listing(outside)} of {cells.source}: their years are not in"
                " the plan."
            )
        named, amounts = self._remedies(remedies), {it: amounts_of(cells, it) for it in KINDS}
        for what in ("cost", "miles"):
            wrong = amounts[f"min_{what}"] > amounts[f"max_{what}"]
            refuse_values(cells, f"min_{what}", wrong, f"is above the row's max_{what}.")
        empty = np.asarray(np.isnan([*amounts.values()]).all(axis=0))
        first = next(it for it in KINDS if present(cells, it))
        refuse_values(cells, first, empty, "leaves the row with no limit. Give one.")
        shape, texts = (members.shape[1], 2, len(remedies), n_years), self._texts(named, remedies)
        rows, places, bounds = [], [], []
        for kind, (usage, sign) in KINDS.items():
            for row in np.flatnonzero(~np.isnan(amounts[kind])):
                kinds = np.flatnonzero((named[row] < 0) | (named[row] == np.arange(len(remedies))))
                for year in np.flatnonzero((years[row] < 0) | (fleet.years == years[row])):
                    grid = np.ix_(
                        np.flatnonzero(members[row]), np.array([usage]), kinds, np.array([year])
                    )
                    places.append(np.ravel_multi_index(grid, shape).ravel())
                    bounds.append(sign * amounts[kind][row])
                    own = {"year": fleet.labels[year], "limit": kind, "bound": amounts[kind][row]}
                    rows.append({"row": cells.index[row], **texts[row], **own})
        if len(rows) > _MOST_LIMITS:
            raise InputError(
                f"{cells.source} makes {len(rows):,} yearly limits, and a plan takes at most"
                f" {_MOST_LIMITS:,}."
            )
        sizes = [*map(len, places)]
        signs = np.repeat([KINDS[it["limit"]][1] for it in rows], sizes).astype(float)
        entries = signs, np.concatenate([np.empty(0, int), *places]), np.cumsum([0, *sizes])
        weights = sparse.csr_array(entries, (len(rows), int(np.prod(shape))))
        return Limits(classes, weights, np.array(bounds)), pd.DataFrame(rows)

    def _members(self, fleet: Fleet) -> tuple[np.ndarray, np.ndarray]:
        """Number the feeders' classes, and mark in shape (rows, classes) those that a row names."""
        first, columns = fleet.first, []
        for name in self.labels:
            is_id = matching(name, ["feeder", str(first.roles.id)])
            if not isinstance(own := first.feeders if is_id else first.others.get(name), Labels):
                raise InputError(
                    f"{self.cells.source} has a column {name!r}, but {first.source} does"
                    f" not.{did_you_mean(name, [*KINDS, 'year', 'remedy'])}"
                )
            stated, keys = labels_in(self.cells, name), pd.Index([*map(label_key, own.names)])
            known = dict(zip(keys, range(len(keys)), strict=True))
            wanted = np.array([*(known.get(label_key(it), -2) for it in stated.names), -1])
            if (unknown := (wanted := wanted[stated.codes]) == -2).any():
                hint = did_you_mean(stated.texts[np.argmax(unknown)], own.names)
                refuse_values(self.cells, name, unknown, f"is no {name} of a feeder.{hint}")
            # Labels that no row names are all alike.
            codes = np.append([known[it] for it in keys], -1)[own.codes]
            columns.append((wanted, np.where(np.isin(codes, wanted), codes, -1)))
        codes = np.column_stack([np.zeros(len(first), int), *(it for _, it in columns)])
        kinds, classes = np.unique(codes, axis=0, return_inverse=True)
        members = np.ones((len(self.cells), len(kinds)), bool)
        for (wanted, _), own_codes in zip(columns, kinds.T[1:], strict=True):
            members &= (wanted[:, None] < 0) | (wanted[:, None] == own_codes)
        return classes.ravel(), members

    def _remedies(self, remedies: Sequence[str]) -> np.ndarray:
        known = {column_key(it): at for at, it in enumerate(remedies)}
        names = [it and (TRIM if is_trim(it) else it) for it in texts_or_gaps(self.cells, "remedy")]
        found = np.array([-1 if it is None else known.get(column_key(it), -2) for it in names])
        if (found == -2).any():
            hint = did_you_mean(names[np.argmax(found == -2)], remedies)
            refuse_values(
                self.cells, "remedy", found == -2, f"is none of {listing(remedies)}.{hint}"
            )
        return found

    def _texts(self, named: np.ndarray, remedies: Sequence[str]) -> list[dict[str, str | None]]:
        columns = {it: texts_or_gaps(self.cells, it) for it in self.labels}
        columns["remedy"] = np.array([*remedies, None])[named]
        return [{name: it[row] for name, it in columns.items()} for row in range(len(named))]


def read_limits(source: Source, time: str | None, reading: Reading) -> LimitTable | None:
    cells = read_side_table(source, reading, ["remedy"])
    if not len(cells):
        return None
    if not any(present(cells, it) for it in KINDS):
        found = listing(map(str, cells))
        raise InputError(f"{cells.source} has {found}, but none of {listing(KINDS)}.")
    year = present(cells, "year") or present(cells, time)
    names = [it for it in map(str, cells) if not REMARKS.fullmatch(it)]
    fixed = [*KINDS, "remedy", *filter(None, [year])]
    return LimitTable(cells, year, [it for it in names if not matching(it, fixed)])


def described(limit: pd.Series) -> str:
    """Name one of the rows that `posed` returns."""
    scope = limit[1 : limit.index.get_loc("year")].dropna()
    whose = f" for {', '.join(map(str, scope))}" * bool(len(scope))
    return f"row {limit['row']} ({limit['limit']} {limit['bound']:,.6g}{whose} in {limit['year']})"
