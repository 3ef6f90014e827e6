"""The settings of `prepare` or `indices`, what follows from them, and which ones need others."""

from zoneinfo import ZoneInfo

from feeder_rbf._errors import InputError, setting
from feeder_rbf.panel.calendar import Calendar
from feeder_rbf.settings.records import IndicesSettings, PrepareSettings
from feeder_rbf.tables import find_zone

INVENTORY_ROLES = ("miles", "customers", "year", "station", "in_service", "retired")


class RecordSettings(PrepareSettings, IndicesSettings):
    """The settings of either command, for the steps that the two share."""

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
    def finds_major_days(self) -> bool:
        """Tell whether `prepare` is to find the major event days, and leave them out."""
        return bool(self.drop_major_days or self.major_day_threshold)

    @property
    def gives_durations(self) -> bool:
        is_derived = self.outage_customers and self.outage_customer_minutes
        return bool(is_derived) or self.has("outage_end", "outage_end_time", "outage_minutes")

    @property
    def gives_customers_served(self) -> bool:
        is_listed = self.has("inventory") and self.inventory_customers
        return bool(is_listed or self.customers_served)

    def has(self, *names: str) -> bool:
        """Tell whether any of the named settings is given."""
        values = (getattr(self, name) for name in names)
        return any(hasattr(value, "columns") or bool(value) for value in values)

    def require(self, *names: str, purpose: str = "") -> None:
        """Stop if any of the named settings is not given."""
        if lacking := [setting(name) for name in names if not self.has(name)]:
            raise InputError(f"Give {', '.join(lacking)} {purpose}".rstrip() + ".")


def check_for_prepare(settings: RecordSettings) -> None:
    """Ask for whatever is lacking before any file is read."""
    settings.require("outages", "outage_feeder", "outage_start")
    if settings.has(
        "features", *(f"inventory_{role}" for role in ("feeder", "drop", *INVENTORY_ROLES))
    ):
        settings.require("inventory", purpose="for its columns")
    if settings.has("trim_feeder", "trim_date", "trim_drop"):
        settings.require("trims", purpose="for the trim columns")
    if settings.has("work_feeder", "work_date", "work_kind", "work_miles", "work_drop"):
        settings.require("work", purpose="for the work columns")
    if settings.work_miles:
        settings.require("inventory", purpose="to turn miles of work into a share of each feeder")
    if settings.has("weather_sum", "weather_mean", "weather_max", "weather_out"):
        settings.require("weather", purpose="for the weather's columns or table")


def check_found_columns(settings: RecordSettings) -> None:
    """Ask for the columns that some option needs, and that the logs did not show."""
    if settings.has("keep_cause", "drop_cause", "cause_group"):
        settings.require("outage_cause", purpose="to choose records by their causes")
    if settings.drop_momentary and not settings.gives_durations:
        raise InputError(
            f"Give {setting('outage_end')} or {setting('outage_minutes')} to tell which"
            " interruptions are momentary."
        )
    if settings.finds_major_days:
        require_saidi(settings, "to find major event days")


def require_saidi(settings: RecordSettings, purpose: str) -> None:
    if not (
        settings.outage_customer_minutes or (settings.outage_customers and settings.gives_durations)
    ):
        settings.require("outage_customers", purpose=purpose)
        raise InputError(
            f"Give {setting('outage_end')}, {setting('outage_minutes')} or"
            f" {setting('outage_customer_minutes')} {purpose}."
        )
    if not settings.gives_customers_served:
        raise InputError(
            f"Give {setting('inventory')} with {setting('inventory_customers')}, or"
            f" {setting('customers_served')}, {purpose}."
        )
