"""The columns of the simulated feeder table."""

from scripts.make_sample import FEATURES

SAMPLE_ROLES = {
    "target": "failures",
    "exposure": "miles",
    "id": "feeder",
    "time": "year",
    "features": FEATURES,
}
