"""`feeder-rbf indices`."""

from math import isnan
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from feeder_rbf.cli.console import note, print_table
from feeder_rbf.cli.outage_options import COUNTING_OPTIONS, LOG_OPTIONS, Config, Out, Rejected
from feeder_rbf.cli.reading import READING_OPTIONS, with_options

if TYPE_CHECKING:
    import pandas as pd

_FORMATS = {"saifi": ".3f", "saidi": ",.1f", "caidi": ",.1f", "asai": ".6f"}


@with_options("options", [*LOG_OPTIONS, *COUNTING_OPTIONS, *READING_OPTIONS])
def indices(
    *,
    config: Config = None,
    out: Out = None,
    rejected: Rejected = None,
    major_days_out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the major event days.")
    ] = None,
    options: dict[str, Any],
) -> None:
    """Compute SAIFI, SAIDI, CAIDI and ASAI, with and without major event days.

    It needs the logs' feeder, start and customers; their end, minutes or customer minutes; and
    --inventory-customers, or --customers-served for the system's figures alone.
    """
    from feeder_rbf.records import compute_indices, load_settings
    from feeder_rbf.tables import refuse_overwriting, write_csv

    settings = load_settings(config, options)
    refuse_overwriting([out, rejected, major_days_out], [config, *settings.inputs])
    result = compute_indices(settings)
    for sentence in [*result.notes, result.accounts.describe()]:
        note(sentence)
    if rejected:
        write_csv(result.accounts.rejected(), rejected)
    if major_days_out:
        write_csv(result.major_days, major_days_out)
    write_csv(result.table, out)
    if out and out.is_file():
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
    print_table(["Year", "Days", "SAIFI", "SAIDI (min)", "CAIDI (min)", "ASAI"], rows, n_labels=2)


def _figures(year: dict[str, Any], suffix: str) -> list[str]:
    values = [(year[name + suffix], style) for name, style in _FORMATS.items()]
    return ["" if isnan(value) else format(value, style) for value, style in values]
