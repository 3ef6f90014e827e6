"""Daily weather files in; `lightning_days`, `wind_index` and more by feeder and period out."""
