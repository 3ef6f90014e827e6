"""Daily weather files in, `lightning_days` and `wind_index` for each feeder and year out."""

from feeder_rbf.records.weather.stations import weather_of_feeders
from feeder_rbf.records.weather.yearly import read_weather

__all__ = ["read_weather", "weather_of_feeders"]
