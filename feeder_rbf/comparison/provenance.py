"""What it takes to repeat a comparison: the data's identity and the software's versions."""

import hashlib
import platform
from importlib.metadata import version

import numpy as np

from feeder_rbf import __version__
from feeder_rbf.comparison.results import Data
from feeder_rbf.forecasting.features import Encoder
from feeder_rbf.panel.panel import Panel


def describe_data(
    observed: Panel, encoder: Encoder, left_out: dict[str, int], notes: list[str]
) -> Data:
    """Describe the rows that were compared. The command adds the file that they came from."""
    groups, periods = observed.units, observed.periods[observed.dated]
    return Data(
        source=None,
        file_sha256=None,
        values_sha256=_hash(observed, encoder),
        n_rows=len(observed),
        n_feeders=None if groups is None else len(np.unique(groups)),
        n_periods=None if observed.roles.time is None else len(np.unique(periods)),
        target_total=float(observed.counts.sum()),
        exposure_total=float(observed.exposure.sum()),
        left_out=left_out,
        filled={str(name): n for name, n in encoder.gaps(observed).items()},
        notes=notes,
    )


def _hash(observed: Panel, encoder: Encoder) -> str:
    """Hash the numbers that the models saw, which are the same however the file was saved."""
    digest = hashlib.sha256()
    inputs, times = encoder.encode(observed), observed.times if observed.roles.time else None
    for values in (inputs, observed.counts, observed.exposure, observed.units, times):
        if values is not None:
            digest.update(np.nan_to_num(values).astype("<f8").tobytes())
    return digest.hexdigest()


def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "scipy", "scikit-learn", "pandas")}
    return {"feeder-rbf": __version__, "python": platform.python_version(), **libraries}
