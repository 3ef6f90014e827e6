"""Reading outage logs into one table of records."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from feeder_rbf._errors import InputError
from feeder_rbf._results import warning
from feeder_rbf.records.clocks import read_times
from feeder_rbf.records.columns import as_counts
from feeder_rbf.records.durations import as_minutes
from feeder_rbf.records.names import as_feeders, feeder_columns, pool_names, wanted_for
from feeder_rbf.records.settings import Settings
from feeder_rbf.tables import Table, TableFile, as_labels, open_all
from feeder_rbf.tables.cells import as_arrow, is_among, tidy
from feeder_rbf.tables.limits import release_memory

_PLAIN_ROLES = ("start", "cause", "event", "customers", "customer_minutes")
_ROLES = (*_PLAIN_ROLES, "end", "minutes", "start_time", "end_time")


@dataclass(frozen=True)
class Log:
    file: TableFile
    feeder: list[str]
    names: dict[str, str]
    """The file's name for the column in each other role."""

    @property
    def columns(self) -> list[str]:
        return [*self.feeder, *self.names.values()]


@dataclass(frozen=True)
class Records:
    logs: list[Log]
    table: pd.DataFrame
    """A row a record: `log`, `row`, `feeder` and `start`; then, where the logs have them,
    `minutes`, `customers`, `customer_minutes`, `cause` and `event` (a number, or -1)."""

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, name: str) -> np.ndarray:
        return self.table[name].to_numpy()

    @property
    def feeders(self) -> pd.Categorical:
        return self.table["feeder"].array

    def numbers(self, name: str) -> np.ndarray:
        """Return a column of sizes, which is all NaN if the logs lack it."""
        return self[name] if name in self.table else np.broadcast_to(np.nan, len(self))

    def locate(self, marked: np.ndarray) -> str:
        """Name the first few of some records, for a message."""
        positions = np.flatnonzero(marked)
        log, own = next(self.by_log(positions[:3]))
        rows = ", ".join(f"row {row}" for row in self["row"][own])
        more = f" and {len(positions) - len(own):,} more" if len(positions) > len(own) else ""
        return f"{log.file.source}, {rows}{more}"

    def by_log(self, positions: np.ndarray) -> Iterator[tuple[Log, np.ndarray]]:
        """Split some records' positions by the log that they come from."""
        for number, log in enumerate(self.logs):
            if len(own := positions[self["log"][positions] == number]):
                yield log, own


def read_logs(settings: Settings, notes: list[str]) -> Records:
    logs = _open_logs(settings)
    _require_in_some_log(logs, settings)
    parts = [_read_log(log, settings, notes) for log in logs]
    sizes = [len(part["row"]) for part in parts]
    if not sum(sizes):
        raise InputError(f"{logs[0].file.source} has a header but no outages.")
    columns = {"log": np.repeat(np.arange(len(logs), dtype=np.int16), sizes)}
    joins = {"feeder": pool_names, "cause": pool_names, "event": _number_ids}
    for name in list(parts[0]):
        columns[name] = joins.get(name, _end_to_end)([part.pop(name) for part in parts])  # type: ignore[operator]
        release_memory()
    return Records(logs, pd.DataFrame(columns, copy=False))


def _end_to_end(parts: list[np.ndarray]) -> np.ndarray:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def _number_ids(parts: list[pa.Array]) -> np.ndarray:
    """Give equal ids one number, and -1 to none. Ids come nearly in order, so sorting is quick."""
    ids = parts[0] if len(parts) == 1 else pa.concat_arrays(parts)
    ranks = pc.rank(ids, tiebreaker="dense").to_numpy().astype(np.int32)
    return np.where(ids.is_null().to_numpy(zero_copy_only=False), 0, ranks) - 1


def _ids(cells: Table, name: str) -> pa.Array:
    ids = tidy(as_arrow(cells[name]))
    if pc.any(pc.ends_with(ids, ".0")).as_py():
        ids = pc.replace_substring_regex(ids, r"\.0$", "")
    gaps = is_among(ids, cells.conventions.missing_values)
    return pc.if_else(gaps, None, ids) if gaps.any() else ids


def _open_logs(settings: Settings) -> list[Log]:
    roles = {role: getattr(settings, f"outage_{role}") for role in _ROLES}
    # One log may give an outage's end and another its length.
    lengths = [*roles["end"], *roles["minutes"]]
    wanted = [wanted_for(*settings.outage_feeder), *(roles[it] for it in _PLAIN_ROLES), lengths]
    sheets = settings.outage_sheet, "outage_sheet"
    files = open_all(settings.outages, [*filter(None, wanted)], settings, *sheets, "outages")
    return [
        Log(
            file,
            feeder_columns(file, *settings.outage_feeder),
            {role: name for role, names in roles.items() if (name := file.find(*names))},
        )
        for file in files
    ]


def _require_in_some_log(logs: list[Log], settings: Settings) -> None:
    """A log may do without some columns, but a name that no log has is a mistake."""
    for role in _ROLES:
        names = getattr(settings, f"outage_{role}")
        if names and not any(role in log.names for log in logs):
            logs[0].file.require(*names)


def _read_log(log: Log, settings: Settings, notes: list[str]) -> dict:
    names, cells = log.names, log.file.cells(log.columns)
    notes += cells.notes
    start, elapsed = read_times(cells, names, settings.zone, notes)
    rows = pd.to_numeric(cells.index.to_numpy(), downcast="integer")
    part = {"row": rows, "feeder": as_feeders(cells, log.feeder), "start": start}
    if "minutes" in names:
        part["minutes"] = as_minutes(cells, names["minutes"], notes)
    if elapsed is not None:
        _compare(part.get("minutes"), elapsed, log, "minutes", "its ends", notes)
        _fill(part, "minutes", elapsed)
    if "customers" in names:
        part["customers"] = as_counts(cells, names["customers"], notes)
    if "customer_minutes" in names:
        part["customer_minutes"] = as_minutes(
            cells, names["customer_minutes"], notes, is_total=True
        )
    if "customers" in part and "customer_minutes" in part:
        if "minutes" in part:
            product, basis = part["customers"] * part["minutes"], "its customers and lengths"
            _compare(part["customer_minutes"], product, log, "customer_minutes", basis, notes)
        served = np.where(part["customers"] > 0, part["customers"], np.nan)
        _fill(part, "minutes", part["customer_minutes"] / served)
    if "customers" in part and "minutes" in part:
        _fill(part, "customer_minutes", part["customers"] * part["minutes"])
    if "cause" in names:
        part["cause"] = as_labels(cells, names["cause"])
    if "event" in names:
        part["event"] = _ids(cells, names["event"])
    return part


def _compare(
    stated: np.ndarray | None,
    derived: np.ndarray,
    log: Log,
    role: str,
    basis: str,
    notes: list[str],
) -> None:
    """Warn of a column that is further off than steps explain: its unit is the likely cause."""
    if stated is not None and (both := (stated > 0) & (derived > 0)).any():
        ratio = np.median(stated[both] / derived[both])
        if not 1 / 20 < ratio < 20:
            notes.append(
                warning(
                    f"{log.file.source}: column {log.names[role]!r} is usually {ratio:.3g} times"
                    f" what {basis} give. If it is in hours or seconds, say so in its header."
                )
            )


def _fill(part: dict, name: str, derived: np.ndarray) -> None:
    """Use derived values where the log states none."""
    part[name] = np.where(np.isnan(part[name]), derived, part[name]) if name in part else derived
