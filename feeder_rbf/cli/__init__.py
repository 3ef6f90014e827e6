"""The `feeder-rbf` command. Each subcommand imports heavy libraries only when it runs."""

import atexit
import gc
import os
import sys
from typing import Annotated

import typer

from feeder_rbf import __version__
from feeder_rbf._errors import InputError, spelling
from feeder_rbf.cli import commands
from feeder_rbf.cli.benchmark import benchmark
from feeder_rbf.cli.compare import compare
from feeder_rbf.cli.flags import spell_as_flag

_OBJECTS_BETWEEN_COLLECTIONS = 100_000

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


app.command()(commands.init)
app.command()(commands.run)
app.command()(commands.prepare)
app.command()(commands.indices)
app.command()(commands.train)
app.command()(commands.predict)
app.command()(compare)
app.command()(commands.forecast)
app.command()(benchmark)
app.command()(commands.plan)
app.command()(commands.export)
app.command()(commands.review)
app.command()(commands.worst)
app.command()(commands.storm)


def main() -> None:
    """Run the command line, turning a user's mistake into one message."""
    # Arrow's own pool keeps the memory that reading a file took, and NumPy cannot use it.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    # Libraries and workbooks make millions of objects that last. Searching them for cycles, as
    # they are made and again on leaving, was a tenth of a command's time.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    try:
        with spelling(spell_as_flag):
            app(prog_name="feeder-rbf")
    except MemoryError:
        sys.exit("Error: the memory ran out. Use a smaller file, or a machine with more memory.")
    except InputError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        sys.exit(f"Error: {place}{error.strerror or error}")
