"""`feeder-rbf review`, `worst` and `storm`"""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from feeder_rbf.cli.console import tell
from feeder_rbf.cli.options import Model, Options, Report, Table, with_options
from feeder_rbf.cli.results import tell_written
from feeder_rbf.options.review import ReviewOptions, StormOptions, WorstOptions

if TYPE_CHECKING:
    from feeder_rbf.reviewing.sheets import Sheets

Earlier = Annotated[
    str, typer.Argument(metavar="EARLIER", help="The folder of a run, or a forecast's file.")
]


@with_options(ReviewOptions)
def review(earlier: Earlier, table: Table, *, report: Report = None, options: Options) -> None:
    """Set what was forecast and planned against what a later table says happened."""
    import feeder_rbf

    _run(feeder_rbf.review, [earlier, table], options, report)


@with_options(WorstOptions)
def worst(table: Table, *, report: Report = None, options: Options) -> None:
    """List a year's worst feeders, with their record and their chance of being listed again."""
    import feeder_rbf

    _run(feeder_rbf.worst, [table], options, report)


@with_options(StormOptions)
def storm(model: Model, table: Table, *, report: Report = None, options: Options) -> None:
    """Give the coming days' outages by region, the chance of a major day, and the crews needed."""
    import feeder_rbf

    _run(feeder_rbf.storm, [model, table], options, report)


def _run(
    function: Callable[..., "Sheets"],
    arguments: list[object],
    options: Options,
    report: Path | None,
) -> None:
    from feeder_rbf._files import refuse_overwriting
    from feeder_rbf.report.api import write_report
    from feeder_rbf.tables import refuse_unwritable

    out = options.pop("out", None)
    named = [options.get("plan"), options.get("model"), *options.get("scenarios", ())]
    refuse_overwriting([out, report], [*arguments, *named])
    refuse_unwritable(out)
    result = function(*arguments, **options)
    tell(it for it in result.notes if it.level != "warning")
    if report is not None:
        write_report(result, report)
    result._write(out)
    tell(result.summary())
    tell_written(out, report)
    tell(it for it in result.notes if it.level == "warning")
