"""The settings of `prepare` or `indices`, and what follows from them."""

from zoneinfo import ZoneInfo

import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf.panel.calendar import Calendar
from feeder_rbf.settings.records import IndicesSettings, PrepareSettings
from feeder_rbf.tables import find_zone

INVENTORY_ROLES = ("miles", "customers", "year", "station", "in_service", "retired")
_WEATHER_COLUMNS = ("weather_sum", "weather_mean", "weather_max")


class RecordSettings(PrepareSettings, IndicesSettings):
    @property
    def calendar(self) -> Calendar:
        return Calendar.named(self.period or "year", self.year_starts)

    @property
    def years(self) -> Calendar:
        """Editions of the inventory and major days' thresholds go by years, whatever the period."""
        return Calendar.named("year", self.year_starts)

    @property
    def zone(self) -> ZoneInfo | None:
        return find_zone(self.timezone) if self.timezone else None

    @property
    def joins_names(self) -> bool:
        """Tell whether some file names its feeders by several columns."""
        given = [*self.outage_feeder, self.inventory_feeder, *self.trim_feeder, *self.work_feeder]
        return any("+" in name for name in given if name)

    def has(self, name: str) -> bool:
        value = getattr(self, name)
        return isinstance(value, pd.DataFrame) or bool(value)

    def require(self, *names: str, purpose: str = "") -> None:
        """Stop if any of the named settings is not given."""
        if lacking := [setting(name) for name in names if not self.has(name)]:
            raise InputError(f"Give {', '.join(lacking)}{purpose}.")


def check_for_prepare(settings: RecordSettings) -> None:
    """Ask for whatever is lacking before any file is read."""
    needed = ["outages", "outage_feeder", "outage_start"]
    about = [
        "inventory",
        "inventory_feeder",
        "inventory_drop",
        "features",
        *(f"inventory_{it}" for it in INVENTORY_ROLES),
    ]
    if any(map(settings.has, about)):
        needed += ["inventory", "inventory_feeder"]
    settings.require(*needed)
    if settings.drop_momentary:
        require_durations(settings, " to tell which interruptions are momentary")
    if settings.drop_major_days or settings.major_day_threshold is not None:
        require_saidi(settings, " to find major event days")
    if settings.trim_feeder or settings.trim_date or settings.trim_drop:
        settings.require("trims", purpose=" for the trim columns")
    if any(settings.has(f"work_{it}") for it in ("feeder", "date", "kind", "miles", "drop")):
        settings.require("work", purpose=" for the work columns")
    if settings.work_miles:
        settings.require("inventory", purpose=" for the lengths of which work's miles are a share")
    if any(map(settings.has, _WEATHER_COLUMNS)):
        settings.require("weather", purpose=" for its columns")
    if settings.cause_group:
        settings.require("outage_cause", purpose=" to group causes")


def check_for_indices(settings: RecordSettings) -> None:
    settings.require("outages", "outage_feeder", "outage_start", "outage_customers")
    require_saidi(settings, " for the indices")


def require_durations(settings: RecordSettings, purpose: str) -> None:
    derivable = settings.outage_customers and settings.outage_customer_minutes
    ends = settings.outage_end or settings.outage_end_time
    if not (ends or settings.outage_minutes or derivable):
        raise InputError(f"Give {setting('outage_end')} or {setting('outage_minutes')}{purpose}.")


def require_saidi(settings: RecordSettings, purpose: str) -> None:
    """Stop unless the settings name all that SAIDI is made from."""
    if not settings.outage_customer_minutes:
        settings.require("outage_customers", purpose=purpose)
        require_durations(settings, f", or {setting('outage_customer_minutes')},{purpose}")
    listed = settings.has("inventory") and settings.inventory_customers
    if settings.customers_served is None and not listed:
        raise InputError(
            f"Give {setting('inventory')} with {setting('inventory_customers')}, or"
            f" {setting('customers_served')},{purpose}."
        )
