"""What work would do to a forecast: trims, which set an age back, and remedies that last."""
