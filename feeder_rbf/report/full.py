"""The one report of a study, from whichever of its results there are."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from feeder_rbf._results import as_notes
from feeder_rbf.forecasting.forecast import Forecast
from feeder_rbf.forecasting.model import FeederModel
from feeder_rbf.planning.plan import Plan
from feeder_rbf.records.api import Indices, Prepared
from feeder_rbf.report.page import write_page


def write_full_report(
    path: str | os.PathLike[str],
    *,
    title: str,
    sources: Sequence[str],
    prepared: Prepared | None = None,
    indices: Indices | None = None,
    model: FeederModel | None = None,
    forecast: Forecast | None = None,
    plan: Plan | None = None,
    skipped: Mapping[str, str] | None = None,
    threshold: float | None = None,
) -> Path:
    """Write the page, and return its path.

    `sources` are the files' names, and `skipped` gives the reason for each step that did not run.
    A daily forecast shows each day's chance of more failures than `threshold`.
    """
    results = [it for it in (forecast, model, plan, indices, prepared) if it is not None]
    write_page(
        path,
        "report.html",
        heading=title,
        sources=sources,
        summaries=[it.summary() for it in results],
        notes=as_notes(note for it in results for note in it.notes),
        skipped=skipped or {},
    )
    return Path(path)
