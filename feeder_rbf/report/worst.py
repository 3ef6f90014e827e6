"""The worst-circuit filing: its part of a report, and its own page."""

import os
from typing import Any

from feeder_rbf.forecasting.causes import OTHER
from feeder_rbf.report.page import write_page
from feeder_rbf.reviewing.worst import YEARS_SHOWN, Worst


def write_worst_page(path: str | os.PathLike[str], worst: Worst) -> None:
    title = f"Worst-performing feeders, {worst.year}"
    part = worst_part(worst)
    write_page(path, "part_page.html", title=title, name="worst", part=part, notes=worst.notes)


def worst_part(worst: Worst, most: int | None = None) -> dict[str, Any]:
    """Return what `worst_part.html` reads as `part`, with the list's first `most` feeders."""
    table, history = worst.table, worst.history.to_dict("records")
    causes = [
        column for column in table if column.endswith("_failures") and column != "expected_failures"
    ]
    feeders = table[:most].to_dict("records")
    for place, row in enumerate(feeders):
        row["history"] = history[place * YEARS_SHOWN : (place + 1) * YEARS_SHOWN]
        counts = {
            column.removesuffix("_failures"): row[column] for column in causes if row[column] > 0
        }
        row["causes"] = sorted(counts.items(), key=lambda pair: -pair[1])
        if (rest := row["failures"] - sum(counts.values())) >= 1:
            row["causes"].append((OTHER, rest))
    return {
        "summary": worst.summary(),
        "year": worst.year,
        "id": table.columns[0],
        "area": table.columns[1] if worst.rule.within else None,
        "columns": [column for column in table if table[column].notna().any()],
        "has_causes": bool(causes),
        "measures": [index for index in ("saidi", "saifi") if worst.system[index].notna().any()],
        "feeders": feeders,
        "n_listed": len(table),
        "system": worst.system.tail(YEARS_SHOWN).to_dict("records"),
    }
