"""The `feeder-rbf` command. Each subcommand imports heavy libraries only when it runs."""

import shlex
import sys
from typing import Annotated

import typer

from feeder_rbf import __version__
from feeder_rbf._errors import InputError, spelling
from feeder_rbf.cli.benchmark import benchmark
from feeder_rbf.cli.compare import compare
from feeder_rbf.cli.export import export
from feeder_rbf.cli.forecast import forecast
from feeder_rbf.cli.indices import indices
from feeder_rbf.cli.plan import plan
from feeder_rbf.cli.predict import predict
from feeder_rbf.cli.prepare import prepare
from feeder_rbf.cli.review import review, storm, worst
from feeder_rbf.cli.study import init, run
from feeder_rbf.cli.train import train
from feeder_rbf.options.declaration import as_flag, declared
from feeder_rbf.records.options import PrepareOptions

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"feeder-rbf {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Forecast failures on overhead power feeders."""


app.command()(init)
app.command()(run)
app.command()(prepare)
app.command()(indices)
app.command()(train)
app.command()(predict)
app.command()(compare)
app.command()(forecast)
app.command()(benchmark)
app.command()(plan)
app.command()(export)
app.command()(review)
app.command()(worst)
app.command()(storm)


def _as_option(name: str, value: object) -> str:
    flag = as_flag(name)
    if value is False:
        return declared(PrepareOptions)[name].flags[0].partition("/")[2]
    return flag if value is None or value is True else f"{flag} {shlex.quote(str(value))}"


def main() -> None:
    """Run the command line, turning a user's mistake into one message."""
    try:
        with spelling(_as_option):
            app(prog_name="feeder-rbf")
    except MemoryError:
        sys.exit("Error: the memory ran out. Use a smaller file, or a machine with more memory.")
    except InputError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        sys.exit(f"Error: {place}{error.strerror or error}")
