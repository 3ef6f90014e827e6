"""What it takes to repeat a comparison: the data's identity and the software's versions."""

import hashlib
import os
import platform
from importlib.metadata import version
from pathlib import Path

import numpy as np

from feeder_rbf import __version__
from feeder_rbf._results import as_notes
from feeder_rbf.comparison.results import Data
from feeder_rbf.model.features import fit_encoder
from feeder_rbf.panel.intake import left_out
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.values import Labels
from feeder_rbf.tables import Source


def describe_data(source: Source, whole: Panel) -> Data:
    """Describe the rows that are compared, and the file that they came from."""
    panel = whole.take(whole.recorded)
    path = Path(source) if isinstance(source, str | os.PathLike) else None
    encoder, feeders = fit_encoder(panel), panel.units
    return Data(
        source=path.name if path else None,
        file_sha256=_file_hash(path) if path and path.is_file() else None,  # a pipe is spent
        values_sha256=_values_hash(panel),
        n_rows=len(panel),
        n_feeders=None if feeders is None else len(np.unique(feeders)),
        n_periods=len(np.unique(panel.periods[panel.dated])) if panel.roles.time else None,
        period=panel.calendar.noun,
        target_total=float(panel.counts.sum()),
        exposure_total=float(panel.exposure.sum()),
        left_out=left_out(whole),
        filled=encoder.gaps(panel),
        notes=list(as_notes([*panel.notes, *encoder.notes(panel)])),
    )


def _file_hash(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _values_hash(panel: Panel) -> str:
    """Hash the numbers that the models saw, which are the same however the file was saved."""
    digest = hashlib.sha256()
    columns = (*panel.features.values(), *panel.groups.values(), panel.feeders, panel.times)
    for column in (*columns, panel.counts, panel.exposure):
        values = column.codes if isinstance(column, Labels) else column
        digest.update(np.where(np.isnan(values), np.inf, values).astype("<f8").tobytes())
    return digest.hexdigest()


def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "scipy", "scikit-learn", "pandas")}
    return {"feeder-rbf": __version__, "python": platform.python_version(), **libraries}
