"""The settings of `prepare` or `indices`, and what follows from them."""

from zoneinfo import ZoneInfo

import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf.panel.calendar import Calendar
from feeder_rbf.settings.records import IndicesSettings, PrepareSettings
from feeder_rbf.tables import find_zone


class Settings(PrepareSettings, IndicesSettings):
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
