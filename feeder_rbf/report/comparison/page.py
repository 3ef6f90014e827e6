"""Writing report.html and results.json."""

import json
import os
from pathlib import Path

from feeder_rbf._files import atomic_write
from feeder_rbf._formatting import counted, significant
from feeder_rbf.comparison import Comparison
from feeder_rbf.comparison.scoring import N_RESAMPLES
from feeder_rbf.report.comparison import cells, charts
from feeder_rbf.report.page import write_page

PAGE, RESULTS = "report.html", "results.json"


def write_report(comparison: Comparison, folder: str | os.PathLike[str]) -> Path:
    """Write report.html and results.json into `folder`, and return the page's path."""
    page = Path(folder, PAGE)
    # The results replace earlier ones only once the page has, so a failure leaves a matching pair.
    with atomic_write(Path(folder, RESULTS)) as stream:
        json.dump(comparison.to_dict(), stream, indent=1, allow_nan=False)
        stream.write("\n")
        stream.flush()
        write_page(
            page,
            "comparison/report.html",
            comparison=comparison,
            cells=cells,
            charts=charts,
            counted=counted,
            significant=significant,
            extent=cells.extent_of(comparison.options["exposure"]),
            n_resamples=N_RESAMPLES,
        )
    return page
