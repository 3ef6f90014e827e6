"""Reading outage logs into one table of records, with their times and lengths."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from feeder_rbf._doubts import Doubt, gate, stop
from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import first_few, joined
from feeder_rbf._results import Note
from feeder_rbf.panel import words
from feeder_rbf.panel.record_columns import Found, find_log_columns, sample_of
from feeder_rbf.panel.units import COUNT, DURATION
from feeder_rbf.records.columns import DAY, as_counts, as_feeders, as_minutes, pool_names
from feeder_rbf.records.files import RecordFile, open_record_files
from feeder_rbf.records.settings import RecordSettings
from feeder_rbf.records.statuses import PLANNED
from feeder_rbf.tables import Table, Times, as_labels, as_times
from feeder_rbf.tables.cells import as_arrow, is_among, tidy, to_labels
from feeder_rbf.tables.limits import release_memory
from feeder_rbf.tables.table import set_aside
from feeder_rbf.tables.times import HOURS_AHEAD

_ROLES_OF_EVERY_LOG = ("start", "cause", "event", "customers", "customer_minutes")
_ROLES = (*_ROLES_OF_EVERY_LOG, "end", "minutes", "start_time", "end_time")
# IEEE 1366 calls an interruption sustained when it lasts longer than this.
_MOMENTARY_MINUTES = 5
# Lengths are unlikely to be minutes if most are under the first, or half over the second.
_SHORT_MINUTES, _LONG_MINUTES = 15, 2000

_CODE = re.compile(r"[A-Za-z]{0,3}[-_ ]?[\d.-]*[A-Za-z]?(?<![A-Za-z]{4})")
_TIME_OF_DAY = re.compile(
    r"(?:\S+[-/]\d+[ t])?(\d\d?)(?:[:h]?([0-5]\d)|(?= ?[ap]))(?::?([0-5]\d)(?:[.,]\d+)?)?"
    r" ?(?:([ap])\.? ?m?\.?|h|hrs)?"
)
_ZONE = re.compile(rf"(?<=[\dm]) ?({'|'.join(HOURS_AHEAD)}|(?<=:\d\d)[-+]\d\d:?\d\d)$")
_SECONDS_A_DAY = 86_400
# Fewer times than this might all fall at midnight by chance.
_ENOUGH_DATES = 10


@dataclass(frozen=True)
class Records:
    logs: list[RecordFile]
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

    @property
    def causes(self) -> pd.Categorical:
        return self.table["cause"].array

    def numbers(self, name: str) -> np.ndarray:
        """Return a column of sizes, which is all NaN if the logs lack it."""
        return self[name] if name in self.table else np.broadcast_to(np.nan, len(self))

    def locate(self, marked: np.ndarray) -> str:
        """Name the first few of some records, for a message."""
        positions = np.flatnonzero(marked)
        log, shown = next(self.by_log(positions[:3]))
        rows = [f"row {row}" for row in self["row"][shown]]
        return f"{log.file.source}, {first_few(rows, len(positions))}"

    def by_log(self, positions: np.ndarray) -> Iterator[tuple[RecordFile, np.ndarray]]:
        """Split some records' positions by the log that they come from."""
        for number, log in enumerate(self.logs):
            own = positions[self["log"][positions] == number]
            if len(own):
                yield log, own


def is_momentary(minutes: np.ndarray) -> np.ndarray:
    # Customer minutes over customers may miss five by a rounding error.
    return minutes <= _MOMENTARY_MINUTES + 1e-9


def read_logs(settings: RecordSettings, notes: list[Note], *, needs_sizes: bool = False) -> Records:
    # One log may give an outage's end and another its length.
    wanted = [*([role] for role in _ROLES_OF_EVERY_LOG), ["end", "minutes"]]
    logs = open_record_files(settings, "outages", _ROLES, wanted, notes)
    for log in logs:
        log.take(_open_roles(log, needs_sizes=needs_sizes) if log.other_columns else {})
    parts = [_read_log(log) for log in logs]
    sizes = [len(part["row"]) for part in parts]
    if not sum(sizes):
        raise InputError(f"{logs[0].file.source} has a header but no outages.")
    columns = {"log": np.repeat(np.arange(len(logs), dtype=np.int16), sizes)}
    joiners: dict[str, Callable] = {"feeder": pool_names, "cause": pool_names, "event": _number_ids}
    # A column at a time, so that a long log is never held twice.
    for name in dict.fromkeys(name for part in parts for name in part):
        pieces = (
            part.pop(name) if name in part else _blank(name, size)
            for part, size in zip(parts, sizes, strict=True)
        )
        columns[name] = joiners.get(name, _concatenate)(list(pieces))
        release_memory()
    return Records(logs, pd.DataFrame(columns, copy=False))


def with_columns_of(records: Records, settings: RecordSettings) -> RecordSettings:
    """Return the settings as if they had named the columns that were found, and no others."""
    names = {
        f"outage_{role}": [log.names[role] for log in records.logs if role in log.names]
        for role in _ROLES
    }
    return settings.model_copy(update=names)


def _blank(name: str, size: int) -> Any:
    if name == "event":
        return pa.nulls(size, pa.large_string())
    return pd.Categorical([None] * size) if name == "cause" else np.full(size, np.nan)


def _concatenate(parts: list[np.ndarray]) -> np.ndarray:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def _number_ids(parts: list[pa.Array]) -> np.ndarray:
    """Give equal ids one number, and -1 to none. Ids come nearly in order, so sorting is quick."""
    ids = parts[0] if len(parts) == 1 else pa.concat_arrays(parts)
    ranks = pc.rank(ids, tiebreaker="dense").to_numpy().astype(np.int32)
    return np.where(ids.is_null().to_numpy(zero_copy_only=False), 0, ranks) - 1


def _open_roles(log: RecordFile, *, needs_sizes: bool) -> Found:
    """Find columns for the roles that the settings leave open."""
    columns = sample_of(log.file)
    closed = {"end": ""} if log.names.get("minutes") else {}
    found = find_log_columns(columns, closed | log.stated)
    # A doubt stops the work only if it can move what was asked for.
    for role in ("customers", "customer_minutes"):
        if role in found and found[role].doubtful and not needs_sizes:
            option = setting(f"outage_{role}")
            log.note(
                "column_in_doubt", f"it is not clear which column is {option}, so none is used."
            )
            del found[role]
    if "cause" in found and not log.settings.has("keep_cause", "drop_cause", "cause_group"):
        rivals = [column for column in columns if column.name in found["cause"].runners_up]
        clearest = max([found["cause"].column, *rivals], key=lambda one: _clarity(one.labels.names))
        found["cause"] = replace(found["cause"], column=clearest, doubtful=False)
    return found


def _clarity(causes: Sequence[str]) -> tuple[bool, bool]:
    return any(map(PLANNED.is_said_by, causes)), not are_codes(causes)


def may_be_planned(code: str) -> bool:
    return words.says(code, r"^(?:p[lmow]?|s[mo]|mn?t|mtc)$")


def are_codes(causes: Sequence[str]) -> bool:
    """Tell causes such as 10 or C4 from words; and from short forms such as VEG, but for PO."""
    is_plain = any(words.says(cause, words.USUAL_CAUSE, PLANNED.words) for cause in causes)
    is_unclear = not is_plain or any(map(may_be_planned, causes))
    return len(causes) > 1 and is_unclear and all(map(_CODE.fullmatch, causes))


def _read_log(log: RecordFile) -> dict[str, Any]:
    """Return a log's columns. Each size that it does not state is derived from the others."""
    names, notes, cells = log.names, log.notes, log.read()
    start, elapsed = _read_times(log, cells)
    rows = pd.to_numeric(cells.index.to_numpy(), downcast="integer")
    columns = {"row": rows, "feeder": as_feeders(cells, log.feeder), "start": start}
    factor = partial(log.factor, measure="customer minutes")

    def total_factor(totals: np.ndarray) -> float:
        """Judge customer minutes by the length that they give each outage."""
        second = ("what its customers and lengths give", columns.get("minutes", affected * np.nan))
        lengths, usual = totals / affected, (0, _LONG_MINUTES)
        return factor(DURATION, "customer_minutes", lengths, second=second, usual=usual)

    def fill(role: str, derived: np.ndarray) -> None:
        stated = columns.get(role)
        columns[role] = derived if stated is None else np.where(np.isnan(stated), derived, stated)

    if name := names.get("minutes"):
        second = None if elapsed is None else ("what its ends give", elapsed)
        usual = (0, np.inf) if DURATION.unit_in(name) else (_SHORT_MINUTES, _LONG_MINUTES)
        to_minutes = partial(factor, DURATION, "minutes", second=second, usual=usual)
        columns["minutes"] = as_minutes(cells, name, notes, to_minutes)
    if elapsed is not None:
        fill("minutes", elapsed)
    customers = np.broadcast_to(np.nan, len(cells))
    if name := names.get("customers"):
        customers = columns["customers"] = as_counts(cells, name, notes)
        if (scale := factor(COUNT, "customers", np.empty(0))) != 1:
            customers = columns["customers"] = customers * scale
    if name := names.get("customer_minutes"):
        affected = np.where(customers > 0, customers, np.nan)
        columns["customer_minutes"] = as_minutes(cells, name, notes, total_factor, is_total=True)
        if "customers" in names:
            fill("minutes", columns["customer_minutes"] / affected)
    if "customers" in names and "minutes" in columns:
        fill("customer_minutes", customers * columns["minutes"])
    if "cause" in names:
        columns["cause"] = as_labels(cells, names["cause"])
    if "event" in names:
        columns["event"] = _as_ids(cells, names["event"])
    return columns


def _as_ids(cells: Table, name: str) -> pa.Array:
    ids = tidy(as_arrow(cells[name]))
    if pc.any(pc.ends_with(ids, ".0")).as_py():
        ids = pc.replace_substring_regex(ids, r"\.0$", "")
    gaps = is_among(ids, cells.conventions.missing_values)
    return pc.if_else(gaps, None, ids) if gaps.any() else ids


# When outages began by the feeders' clocks, and how long they lasted


def _read_times(log: RecordFile, cells: Table) -> tuple[np.ndarray, np.ndarray | None]:
    """Return the starts; and if the log has ends, the minutes to them, or NaN where not known."""
    names, zone = log.names, log.settings.zone
    if names.get("end") == names["start"] and "end_time" not in names:
        raise InputError(
            f"{cells.source}: column {names['end']!r} is both {setting('outage_start')}"
            f" and {setting('outage_end')}, so no outage would have a length. Give each its own."
        )
    start = _as_moments(log, cells, names["start"], names.get("start_time"), blank=0)
    if zone is None and start.is_utc:
        text = f"{cells.source} has its times in UTC, so its days are UTC's too."
        if log.settings.period == "day":
            zones = {"For the feeders' own days, name their zone": "America/Chicago", "Else": "UTC"}
            readings = {reading: setting("timezone", name) for reading, name in zones.items()}
            raise stop(Doubt("times_in_utc", text, 1, "days", readings))
        log.notes.append(Note.info("times_in_utc", f"{text} {setting('timezone')} changes that."))
    if "end" not in names and "end_time" not in names:
        return (start.in_zone(zone) if zone else start).clock, None

    end_dates = names.get("end", names["start"])
    end = _as_moments(log, cells, end_dates, names.get("end_time"), blank=np.nan)
    if end_dates == names["start"]:
        log.note("no_end_dates", "with no end dates, each outage is taken to end within a day.")
        end = replace(end, clock=np.where(end.clock < start.clock, end.clock + DAY, end.clock))
    if zone:
        start = start.in_zone(zone)
        end = end.in_zone(zone, start)
    return start.clock, _elapsed(start, end, log, cells.index)


def _as_moments(
    log: RecordFile, cells: Table, date_column: str, time_column: str | None, *, blank: float
) -> Times:
    """Read dates, and perhaps a column of times in which a gap stands for `blank` seconds."""
    dates = as_times(cells, date_column, log.notes)
    if time_column is None:
        if len(cells) >= _ENOUGH_DATES and _all_midnights(dates):
            # Dates that are all kept as midnight in some zone are dates still.
            stated, ahead = np.zeros_like(dates.stated), np.zeros_like(dates.ahead)
            return replace(dates, stated=stated, ahead=ahead)
        return dates

    codes, texts = to_labels(cells[time_column], cells.conventions.missing_values)
    parts = [_ZONE.split(text.lower()) for text in _zero_padded(texts.tolist())]
    seconds = np.array([*(_seconds_past_midnight(part[0]) for part in parts), blank])[codes]
    stray = np.flatnonzero(np.isnan(seconds) & (codes >= 0))
    if len(stray):
        n_read = int((codes >= 0).sum()) - len(stray)
        advice = "Write it like 14:30, 2:30 PM or 1430."
        set_aside(cells, time_column, stray, n_read, "being no time of day", log.notes, advice)
        seconds[stray] = blank
    if (zone := log.settings.zone) and not _all_midnights(dates):
        # A database may keep a date as the moment of local midnight.
        dates = dates.in_zone(zone)
    clock = dates.clock.astype("datetime64[D]") + seconds * np.timedelta64(1, "s")
    # The reader of dates knows zones, so it is given each time's suffix on any date.
    suffixes = [f"2000-01-01 00:00 {''.join(part[1:])}" for part in [*parts, []]]
    zones = as_times(Table(pd.DataFrame({time_column: suffixes})), time_column)
    return Times(clock, zones.ahead[codes], zones.stated[codes], zones.abbreviations)


def _zero_padded(texts: list[str]) -> list[str]:
    """Put back the zeros that times such as 0005 lose as numbers. The largest shows their form."""
    numbers = [int(text) for text in texts if text.isdecimal()]
    largest = max(numbers, default=0)
    longest = max(map(len, texts), default=0)
    are_hours = len(numbers) > 2 and largest <= 24 and longest <= 2
    if are_hours:
        return [f"{text}:00" for text in texts]
    have_seconds = largest > 2400 and longest > 4
    width = 6 if have_seconds else 4
    return [text.zfill(width) if text.isdecimal() else text for text in texts]


def _seconds_past_midnight(text: str) -> float:
    if re.fullmatch(r"0[.,]\d+|\d(?:[.,]\d+)?e-\d+", text):
        # A spreadsheet's fraction of a day.
        return round(float(text.replace(",", ".")) * _SECONDS_A_DAY)
    if "1899" in text and ":" not in text and len(text) == len("1899-12-30"):
        # Midnight, as a time on a database's day zero.
        return 0
    if (found := _TIME_OF_DAY.fullmatch(text)) is None:
        return np.nan
    hour, minute, second = (int(part or 0) for part in found.groups()[:3])
    half_of_day = found[4]
    if half_of_day and hour <= 12:
        hour = hour % 12 + (12 if half_of_day == "p" else 0)
    seconds = 3600 * hour + 60 * minute + second
    return seconds if seconds <= _SECONDS_A_DAY else np.nan


def _elapsed(start: Times, end: Times, log: RecordFile, rows: pd.Index) -> np.ndarray:
    elapsed = end.minutes_since(start)
    if _all_midnights(end) and (elapsed <= 0).any():
        options = joined(setting(f"outage_{role}") for role in ("start_time", "end_time"))
        log.note("no_times_of_day", f"dates alone tell no lengths. Give {options}, if it has them.")
        return np.full(len(elapsed), np.nan)
    backwards = elapsed < 0
    if backwards.any():
        cause = (
            f"{log.file.source}, row {rows[backwards.argmax()]}: an outage ends before it starts."
        )
        readings = {"If the ends are of no use": setting("outage_end", "")}
        doubt = Doubt("end_before_start", cause, backwards.mean(), "customer minutes", readings)
        gate(doubt, log.notes)
        elapsed[backwards] = np.nan
    return elapsed


def _all_midnights(times: Times) -> bool:
    return not (times.clock > times.clock.astype("datetime64[D]")).any()
