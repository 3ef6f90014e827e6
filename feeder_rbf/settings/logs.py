"""The settings of outage logs, which `prepare` and `indices` share."""

import re
from datetime import date
from typing import Annotated

from pydantic import AfterValidator

from feeder_rbf.settings.base import option, rule
from feeder_rbf.settings.kinds import (
    POSITIVE,
    Columns,
    Day,
    Days,
    Input,
    Inputs,
    Lists,
    Name,
    NamedLists,
    Names,
    OptionalNumber,
    OptionalSwitch,
    TableOutput,
)
from feeder_rbf.settings.reading import Reading


def _as_cause_groups(given: dict[str, list[str]]) -> dict[str, list[str]]:
    """A group's name becomes part of a column's, so it takes underscores."""
    groups: dict[str, list[str]] = {}
    for name, causes in given.items():
        if not (re.fullmatch(r"[\w -]+", name) and causes):
            raise ValueError("a name and its causes, such as trees=Tree*,Wind*")
        groups.setdefault(re.sub(r"[ -]+", "_", name), []).extend(causes)
    return groups


def _as_dates(items: list[str]) -> list[str]:
    texts = [text.strip() for item in items for text in item.split(",")]
    try:
        return [date.fromisoformat(text).isoformat() for text in texts]
    except ValueError:
        raise ValueError("dates like 2024-01-31") from None


_DAILY_SAIDI = rule(lambda minutes: minutes > 0, "a daily SAIDI above 0, in minutes")


class OutageSettings(Reading):
    config: Input = option("A TOML file of these settings, or a study. Those given here win.")
    out: TableOutput = option("Write the table: .csv, .xlsx or .parquet.")
    rejected: TableOutput = option("Write each uncounted record, with its reason.")
    outages: Inputs = option("An outage log.", [])
    outage_feeder: Columns = option("The log's feeder names. A+B joins two columns.", [])
    outage_start: Columns = option("When each outage began.", [])
    outage_end: Columns = option("When it ended.", [])
    outage_start_time: Columns = option("Start times, if apart from their dates.", [])
    outage_end_time: Columns = option("End times, if apart from their dates.", [])
    outage_minutes: Columns = option("How long it lasted.", [])
    outage_cause: Columns = option("Its cause.", [])
    outage_event: Columns = option("An id that merges restoration steps.", [])
    outage_customers: Columns = option("Customers interrupted.", [])
    outage_customer_minutes: Columns = option("Customer minutes lost.", [])
    outage_sheet: Names = option("The log's sheet, table or query.", [])
    outage_drop: NamedLists = option(
        "Leave out records with these values: Type=Test. Type= keeps all.", {}
    )
    timezone: Name = option("The zone of the feeders' clocks, such as America/Chicago.")
    unit: NamedLists = option(
        "A column's unit, if its header lacks it: Duration=hours.", {}, metavar="COL=UNIT"
    )
    from_: Day = option("The logs' first day, month or year.")
    to: Day = option("The logs' last day, month or year.")
    year_starts: Name = option("The first day of a fiscal year, such as 04-01.", metavar="MM-01")
    keep_cause: Lists = option("Count only these causes. * stands for any text.", [])
    drop_cause: Lists = option("Leave out these causes. * stands for any text.", [])
    keep_planned: OptionalSwitch = option(
        "Count planned outages. Default: leave them out, by their status or cause.",
        flags="--keep-planned/--drop-planned",
    )
    keep_silences: OptionalSwitch = option(
        "Take months with no record to have had no outage. Default: they are not covered.",
        flags="--keep-silences/--drop-silences",
    )
    keep_duplicates: OptionalSwitch = option(
        "Count records that repeat others. Default: drop them.",
        flags="--keep-duplicates/--drop-duplicates",
    )
    customers_served: Annotated[OptionalNumber, POSITIVE] = option("The whole system's customers.")
    major_day: Annotated[Days, AfterValidator(_as_dates)] = option("A known major event day.", [])
    major_day_threshold: Annotated[OptionalNumber, _DAILY_SAIDI] = option(
        "The daily SAIDI, in minutes, that makes a major event day. Default: by IEEE 1366."
    )


class FailureSettings(OutageSettings):
    """Which outages `prepare` counts as failures."""

    cause_group: Annotated[NamedLists, AfterValidator(_as_cause_groups)] = option(
        "Also count these causes in a column: trees=Tree*,Wind*.", {}, metavar="NAME=A,B"
    )
    drop_major_days: OptionalSwitch = option(
        "Leave out major event days. Default: keep them.",
        flags="--drop-major-days/--keep-major-days",
    )
    drop_momentary: OptionalSwitch = option(
        "Leave out interruptions of five minutes or less, as by default.",
        flags="--drop-momentary/--keep-momentary",
    )
