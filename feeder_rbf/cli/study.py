"""`feeder-rbf init` and `feeder-rbf run`"""

import sys
from pathlib import Path
from typing import Annotated

import typer

import feeder_rbf
from feeder_rbf.cli.console import note, progress, tell
from feeder_rbf.cli.options import Options, with_options
from feeder_rbf.options.commands import Reading


@with_options(Reading)
def init(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="FILES...", help="Logs, an inventory, trims, weather; a folder or a database."
        ),
    ],
    *,
    out: Annotated[
        Path | None, typer.Option(metavar="study.toml", help="Default: standard output.")
    ] = None,
    options: Options,
) -> None:
    """Look at your files, and write a study file that says how to read them."""
    drafted = feeder_rbf.init(files, out=out, **options)
    if out is None:
        sys.stdout.write(drafted.text)
    tell(drafted.notes)
    if out is not None:
        note(f"Wrote {out}. Read it, then: feeder-rbf run {out} --out results")


def run(
    study: Annotated[Path, typer.Argument(metavar="STUDY", help="A study file, as init writes.")],
    *,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the report.")],
) -> None:
    """Prepare, train, forecast and plan, as far as the files allow, and write one report."""
    with progress("Running the study") as report:
        result = feeder_rbf.run(study, out, progress=report)
    print("", *result.summary(), "", sep="\n", flush=True)
    tell(it for it in result.notes if it.level == "warning" or it.startswith("Skipped"))
    note(f"The report is {result.report}")
