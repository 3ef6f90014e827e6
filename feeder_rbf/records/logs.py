"""Reading outage logs into one table of records, with their times and lengths."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from feeder_rbf._errors import InputError, setting
from feeder_rbf._results import warning
from feeder_rbf.records.columns import (
    as_counts,
    as_feeders,
    as_minutes,
    feeder_columns,
    pool_names,
    wanted_for,
)
from feeder_rbf.records.settings import RecordSettings
from feeder_rbf.tables import Table, TableFile, Times, as_labels, as_times, cell_error, open_all
from feeder_rbf.tables.cells import as_arrow, is_among, tidy, to_labels
from feeder_rbf.tables.limits import release_memory
from feeder_rbf.tables.table import set_aside
from feeder_rbf.tables.times import HOURS_AHEAD

_PLAIN_ROLES = ("start", "cause", "event", "customers", "customer_minutes")
_ROLES = (*_PLAIN_ROLES, "end", "minutes", "start_time", "end_time")

_CLOCK = re.compile(
    r"(?:\S+[-/]\d+[ t])?(\d\d?)(?:[:h]?([0-5]\d)|(?= ?[ap]))(?::?([0-5]\d)(?:[.,]\d+)?)?"
    r" ?(?:([ap])\.? ?m?\.?|h|hrs)?"
)
_ZONE = re.compile(rf"(?<=[\dm]) ?({'|'.join(HOURS_AHEAD)}|(?<=:\d\d)[-+]\d\d:?\d\d)$")
_SECONDS_A_DAY = 86_400
_ENOUGH_DATES = 10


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


def read_logs(settings: RecordSettings, notes: list[str]) -> Records:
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


def _open_logs(settings: RecordSettings) -> list[Log]:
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


def _require_in_some_log(logs: list[Log], settings: RecordSettings) -> None:
    """A log may do without some columns, but a name that no log has is a mistake."""
    for role in _ROLES:
        names = getattr(settings, f"outage_{role}")
        if names and not any(role in log.names for log in logs):
            logs[0].file.require(*names)


def _read_log(log: Log, settings: RecordSettings, notes: list[str]) -> dict:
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


def read_times(
    cells: Table, names: dict[str, str], zone: ZoneInfo | None, notes: list[str]
) -> tuple[np.ndarray, np.ndarray | None]:
    """Return the starts; and if the log has ends, the minutes to them, or NaN where not known."""
    if names.get("end") == names["start"] and "end_time" not in names:
        raise InputError(
            f"{cells.source}: column {names['end']!r} is both {setting('outage_start')}"
            f" and {setting('outage_end')}, so no outage would have a length. Give each its own."
        )
    start = _times(cells, names["start"], names.get("start_time"), zone, notes, blank=0)
    if zone is None and start.is_utc:
        notes.append(
            warning(
                f"{cells.source} has its times in UTC, so its days are UTC's too. Give"
                f" {setting('timezone')} to count by the feeders' own."
            )
        )
    end = None
    if "end" in names or "end_time" in names:
        dates = names.get("end", names["start"])
        end = _times(cells, dates, names.get("end_time"), zone, notes, blank=np.nan)
        if dates == names["start"]:
            end = _after_midnight(start, end, cells, notes)
    start = start.in_zone(zone) if zone else start
    if end is None:
        return start.clock, None
    return start.clock, _elapsed(start, end.in_zone(zone, start) if zone else end, cells, notes)


def _times(
    cells: Table,
    dates: str,
    times: str | None,
    zone: ZoneInfo | None,
    notes: list[str],
    *,
    blank: float,
) -> Times:
    """Read dates, and perhaps a column of times in which a gap stands for `blank` seconds."""
    days = as_times(cells, dates, notes)
    if times is None:
        # Dates that are all kept as midnight in some zone are dates still.
        are_dates = len(cells) >= _ENOUGH_DATES and _are_days(days)
        return replace(
            days, stated=days.stated & (not are_dates), ahead=days.ahead * (not are_dates)
        )
    codes, texts = to_labels(cells[times], cells.conventions.missing_values)
    parts = [_ZONE.split(text.lower()) for text in _padded(texts.tolist())]
    seconds = np.array([*(_seconds_past_midnight(it[0]) for it in parts), blank])[codes]
    if len(stray := np.flatnonzero(np.isnan(seconds) & (codes >= 0))):
        n_read = int((codes >= 0).sum()) - len(stray)
        if not set_aside(cells, times, stray, n_read, "being no time of day", notes):
            complaint = "is not a time of day. Write it like 14:30, 2:30 PM or 1430."
            raise cell_error(cells, times, stray[0], complaint)
        seconds[stray] = blank
    # A database may keep a date as the moment of local midnight.
    days = days.in_zone(zone) if zone and not _are_days(days) else days
    clock = days.clock.astype("datetime64[D]") + seconds * np.timedelta64(1, "s")
    suffixes = [f"2000-01-01 00:00 {''.join(it[1:])}" for it in [*parts, []]]
    zones = as_times(Table(pd.DataFrame({times: suffixes})), times)
    return Times(clock, zones.ahead[codes], zones.stated[codes], zones.abbreviations)


def _padded(texts: list[str]) -> list[str]:
    """Put back the zeros that times such as 0005 lose as numbers. The largest shows their form."""
    numbers = [int(text) for text in texts if text.isdecimal()]
    if len(numbers) > 2 and max(numbers) <= 24 and max(map(len, texts)) <= 2:
        return [f"{text}:00" for text in texts]
    width = 6 if max(numbers, default=0) > 2400 and max(map(len, texts)) > 4 else 4
    return [text.zfill(width) if text.isdecimal() else text for text in texts]


def _seconds_past_midnight(text: str) -> float:
    if re.fullmatch(r"0[.,]\d+|\d(?:[.,]\d+)?e-\d+", text):
        # A spreadsheet's fraction of a day.
        return round(float(text.replace(",", ".")) * _SECONDS_A_DAY)
    if "1899" in text and ":" not in text and len(text) == 10:
        # Midnight, as a time on a database's day zero.
        return 0
    if (clock := _CLOCK.fullmatch(text)) is None:
        return np.nan
    hour, minute, second = (int(part or 0) for part in clock.groups()[:3])
    if clock[4] and hour <= 12:
        hour = hour % 12 + 12 * (clock[4] == "p")
    seconds = 3600 * hour + 60 * minute + second
    return seconds if seconds <= _SECONDS_A_DAY else np.nan


def _after_midnight(start: Times, end: Times, cells: Table, notes: list[str]) -> Times:
    """Where one date serves both times, an earlier end is on the next day."""
    notes.append(f"{cells.source} has no end dates, so each outage is taken to end within a day.")
    return replace(end, clock=end.clock + (end.clock < start.clock) * np.timedelta64(1, "D"))


def _elapsed(start: Times, end: Times, cells: Table, notes: list[str]) -> np.ndarray:
    elapsed, source = end.minutes_since(start), cells.source
    if _are_days(end) and (elapsed <= 0).any():
        notes.append(
            warning(
                f"{source} gives dates with no time of day, so outages within a day have no length."
                f" Give {setting('outage_start_time')} and {setting('outage_end_time')}, or"
                f" {setting('outage_minutes')}."
            )
        )
        elapsed[elapsed <= 0] = np.nan
    if (backwards := elapsed < 0).any():
        notes.append(
            warning(
                f"{source}: outages that end before they start, so that their length is unknown:"
                f" {backwards.sum():,}, the first in row {cells.index[backwards.argmax()]}.",
                backwards.mean(),
            )
        )
        elapsed[backwards] = np.nan
    return elapsed


def _are_days(times: Times) -> bool:
    return not (times.clock > times.clock.astype("datetime64[D]")).any()
