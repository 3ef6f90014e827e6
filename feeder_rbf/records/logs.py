"""Reading outage logs into one table of records."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf._results import warning
from feeder_rbf.records.columns import as_counts
from feeder_rbf.records.durations import (
    as_customer_minutes,
    as_minutes,
    with_time_of_day,
)
from feeder_rbf.records.names import as_feeders, feeder_columns, pool_names, wanted_for
from feeder_rbf.records.settings import Settings
from feeder_rbf.tables import TableFile, as_labels
from feeder_rbf.tables.cells import missing_words, to_labels
from feeder_rbf.tables.dates import Times
from feeder_rbf.tables.table_file import open_tables, several_sheets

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
    settings.require("outages", "outage_feeder", "outage_start")
    if settings.outage_end_time:
        settings.require("outage_end", purpose=" for the dates that go with its times")
    logs = list(_open_logs(settings))
    _require_in_some_log(logs, settings)
    parts = [_read_log(log, notes) for log in logs]
    sizes = [len(part["row"]) for part in parts]
    if not sum(sizes):
        raise InputError(f"{logs[0].file.source} has a header but no outages.")
    columns = {"log": np.repeat(np.arange(len(logs), dtype=np.int32), sizes)}
    for name in list(parts[0]):
        pieces = [part.pop(name) for part in parts]
        columns[name] = (pool_names if name in ("feeder", "cause") else np.concatenate)(pieces)
    if "event" in columns:
        columns["event"] = pd.factorize(columns["event"])[0]
    return Records(logs, pd.DataFrame(columns, copy=False))


def _open_logs(settings: Settings) -> Iterator[Log]:
    roles = {role: getattr(settings, f"outage_{role}") for role in _ROLES}
    # One log may give an outage's end and another its length.
    wanted = [roles[role] for role in _PLAIN_ROLES]
    wanted = [names for names in [*wanted, [*roles["end"], *roles["minutes"]]] if names]
    wanted.insert(0, wanted_for(*settings.outage_feeder))
    for path in settings.outages:
        files = open_tables(path, wanted, settings.reading, settings.outage_sheet)
        if len(files) > 1 and not settings.outage_sheet:
            raise several_sheets(path, files, setting("outage_sheet"))
        for file in files:
            found = {role: file.find(*names) for role, names in roles.items()}
            feeder = feeder_columns(file, *settings.outage_feeder)
            yield Log(file, feeder, {role: name for role, name in found.items() if name})


def _require_in_some_log(logs: list[Log], settings: Settings) -> None:
    """A log may do without some columns, but a name that no log has is a mistake."""
    for role in _ROLES:
        names = getattr(settings, f"outage_{role}")
        if names and not any(role in log.names for log in logs):
            logs[0].file.require(*names)


def _read_log(log: Log, notes: list[str]) -> dict:
    names = log.names
    dates = [names[role] for role in ("start", "end") if role in names]
    others = [name for role, name in names.items() if role not in ("start", "end")]
    cells, (start, *end) = log.file.cells_and_times([*log.feeder, *others], dates)
    notes += cells.attrs["notes"]
    if "start_time" in names:
        start = with_time_of_day(start, cells, names["start_time"], blank=0)
    if "end_time" in names and end:
        end = [with_time_of_day(end[0], cells, names["end_time"], blank=np.nan)]
    part = {
        "row": cells.index.to_numpy(dtype=np.int32),
        "feeder": as_feeders(cells, log.feeder),
        "start": start.clock,
    }
    if "minutes" in names:
        part["minutes"] = as_minutes(cells, names["minutes"], notes)
    if end:
        _fill(part, "minutes", _elapsed(start, end[0], cells, notes))
    if "customers" in names:
        part["customers"] = as_counts(cells, names["customers"], notes)
    if "customer_minutes" in names:
        part["customer_minutes"] = as_customer_minutes(cells, names["customer_minutes"], notes)
    if "customers" in part and "customer_minutes" in part:
        served = np.where(part["customers"] > 0, part["customers"], np.nan)
        _fill(part, "minutes", part["customer_minutes"] / served)
    if "customers" in part and "minutes" in part:
        _fill(part, "customer_minutes", part["customers"] * part["minutes"])
    if "cause" in names:
        part["cause"] = as_labels(cells, names["cause"])
    if "event" in names:
        codes, ids = to_labels(cells[names["event"]], missing_words(cells, of_text=True))
        part["event"] = np.array([*ids, None], dtype=object)[codes]
    return part


def _fill(part: dict, name: str, derived: np.ndarray) -> None:
    """Use derived values where the log states none."""
    part[name] = np.where(np.isnan(part[name]), derived, part[name]) if name in part else derived


def _elapsed(start: Times, end: Times, cells: pd.DataFrame, notes: list[str]) -> np.ndarray:
    """Return the minutes from start to end, or NaN where the two do not tell."""
    elapsed = end.minutes_since(start)
    if (same_day := elapsed == 0).any() and _are_days(start) and _are_days(end):
        notes.append(
            warning(
                f"{cells.attrs['source']} gives dates with no time of day, so outages within a"
                f" day have no length. Give {setting('outage_start_time')} and"
                f" {setting('outage_end_time')}, or {setting('outage_minutes')}."
            )
        )
        elapsed[same_day] = np.nan
    if (backwards := elapsed < 0).any():
        notes.append(
            f"{cells.attrs['source']}: outages that end before they start, so that their length is"
            f" unknown: {backwards.sum():,}, the first in row {cells.index[backwards.argmax()]}."
        )
        elapsed[backwards] = np.nan
    return elapsed


def _are_days(times: Times) -> bool:
    return not (times.clock > times.clock.astype("datetime64[D]")).any()
