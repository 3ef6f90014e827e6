"""What stands behind a forecast: effects, reasons and the past."""
