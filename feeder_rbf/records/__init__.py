"""From outage logs, inventories, trim records and weather to feeder-years and indices."""

from feeder_rbf.records.feeder_years import prepare
from feeder_rbf.records.indices import compute_indices
from feeder_rbf.records.settings import Settings, load_settings

__all__ = ["Settings", "compute_indices", "load_settings", "prepare"]
