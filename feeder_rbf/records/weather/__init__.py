"""Daily weather files in; `lightning_days`, `wind_index` and more by feeder and period out."""

from feeder_rbf.records.weather.periods import Weather, read_weather, stations_of, weather_of_rows

__all__ = ["Weather", "read_weather", "stations_of", "weather_of_rows"]
