"""Claims, figures and tables on one page."""

import math
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from feeder_rbf._formatting import measurement
from feeder_rbf.moea.studies.findings import Findings
from feeder_rbf.report.page import write_page
from feeder_rbf.report.study.charts import FIGURES, words

REDUCED_WARNING = (
    "These runs are fewer or shorter than the full study's, so a verdict here may not be the "
    "verdict at the paper's settings."
)


@dataclass(frozen=True)
class TextTable:
    header: list[str]
    rows: list[list[str]]
    is_number: list[bool]


def as_text(table: pd.DataFrame) -> TextTable:
    return TextTable(
        [words(name) for name in table.columns],
        [list(map(_cell, row)) for row in table.itertuples(index=False)],
        [pd.api.types.is_numeric_dtype(dtype) for dtype in table.dtypes],
    )


def write_study_page(path: Path, study: str, findings: Findings, *, reduced: bool) -> None:
    rows = {name: table.rows for name, table in findings.tables.items()}
    write_page(
        path,
        "study.html",
        findings=findings,
        warning=REDUCED_WARNING if reduced else "",
        figures=list(FIGURES[study](rows)),
        tables=[
            (table.caption, as_text(table.rows))
            for table in findings.tables.values()
            if table.caption
        ],
    )


def _cell(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    if pd.isna(value):
        return ""
    return measurement(value, digits=4) if math.isfinite(value) else str(value)
