"""`feeder-rbf indices`."""

from math import isnan
from typing import TYPE_CHECKING, Any

from feeder_rbf import records
from feeder_rbf.cli.console import note, print_table
from feeder_rbf.cli.options import Options, with_options
from feeder_rbf.cli.results import show
from feeder_rbf.records.options import IndicesOptions

if TYPE_CHECKING:
    import pandas as pd

_FORMATS = {"saifi": ".3f", "saidi": ",.1f", "caidi": ",.1f", "asai": ".6f", "maifi": ".3f"}


@with_options(IndicesOptions)
def indices(*, options: Options) -> None:
    """Compute SAIFI, SAIDI, CAIDI, ASAI and MAIFI, with and without major event days.

    It needs the logs' feeder, start and customers; their end, minutes or customer minutes; and
    --inventory-customers, or --customers-served for the system's figures alone.
    """
    result = records.indices(**options)
    show(result, options)
    if (out := options.get("out")) and out.is_file():
        _print_system(result.table[result.table["scope"] == "system"])
        note(f"Wrote {len(result.table):,} rows to {out}.")


def _print_system(years: "pd.DataFrame") -> None:
    rows = []
    for year in years.astype({"major_days": float}).to_dict("records"):
        label = f"{year['year']}{' (part)' if year['coverage'] < 1 else ''}"
        rows.append([label, "all", *_figures(year, "")])
        if not isnan(year["major_days"]):
            days = f"without {year['major_days']:.0f} major"
            rows.append(["", days, *_figures(year, "_without_major_days")])
    print_table(
        ["Year", "Days", "SAIFI", "SAIDI (min)", "CAIDI (min)", "ASAI", "MAIFI"], rows, n_labels=2
    )


def _figures(year: dict[str, Any], suffix: str) -> list[str]:
    values = [(year[name + suffix], style) for name, style in _FORMATS.items()]
    return ["" if isnan(value) else format(value, style) for value, style in values]
