"""`feeder-rbf compare`"""

import shutil
import sys
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from feeder_rbf._errors import InputError
from feeder_rbf._files import PAGE, check_folder, drafting, holds, is_page, refuse_overwriting
from feeder_rbf.cli.commands import Table, Target
from feeder_rbf.cli.console import note, print_table, progress, tell
from feeder_rbf.cli.flags import Options, with_flags
from feeder_rbf.cli.scheduler import Scheduler, use_scheduler
from feeder_rbf.settings.modelling import CompareSettings

if TYPE_CHECKING:
    from feeder_rbf.comparison.results import Comparison, Ranking

_SHORT_TITLES = {
    "calibration": "Pred/obs",
    "capture_10": "Top 10%",
    "capture_20": "Top 20%",
    "coverage": "Covered",
}
_WIDTH_FOR_ALL_SCORES = 180


@with_flags(CompareSettings, jobs=-1)
def compare(
    table: Table,
    *,
    target: Target,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder for report.html and results.json.")
    ],
    scheduler: Scheduler = None,
    options: Options,
) -> None:
    """Test whether the model that train fits is fit to use, beside its rivals."""
    import feeder_rbf
    from feeder_rbf.report.comparison.page import RESULTS, write_report

    refuse_overwriting([out / PAGE, out / RESULTS], [table])
    check_folder(out, [PAGE, RESULTS], "compare", _is_of_a_comparison)
    jobs = options.pop("jobs")
    with use_scheduler(scheduler, jobs) as n_jobs, progress("Fitting models") as report:
        found = feeder_rbf.compare(table, target, jobs=n_jobs, progress=report, **options)
    tell(found.other_notes)
    with drafting(out) as draft:
        write_report(found, draft)
    _print_comparison(found)
    note(f"Wrote {out / RESULTS} and the report, {out / PAGE}")
    if not any(test.is_contested for test in found.tests):
        raise InputError("Every model failed. The reasons are under the tables.")


def _is_of_a_comparison(path: Path) -> bool:
    if path.name == PAGE:
        return is_page(path, "<title>Which model predicts")
    return holds(path, '"format_version"', '"verdict"', '"tests"')


def _print_comparison(found: "Comparison") -> None:
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else _WIDTH_FOR_ALL_SCORES
    for paragraph in found.verdict:
        print("\n" + textwrap.fill(paragraph, min(width, 100)))
    for test in found.tests:
        print(f"\n{test.title}\n")
        _print_scores(found, test, in_full=width >= _WIDTH_FOR_ALL_SCORES)
        for result in test.results:
            if result.error:
                print(f"{result.model} failed: {result.error!r}")
    if found.paper_table:
        _print_paper_table(found)
    print(flush=True)


def _print_paper_table(found: "Comparison") -> None:
    from feeder_rbf.report.comparison import cells

    print("\nThe paper's rivals, on its own protocol\n")
    rows = [[row.title, *cells.paper_figures(row)] for row in found.paper_table]
    print_table(["Model", *cells.PAPER_TITLES], rows)
    for row in found.paper_table:
        if row.error:
            print(f"{row.model} failed: {row.error!r}")


def _print_scores(found: "Comparison", test: "Ranking", *, in_full: bool) -> None:
    from feeder_rbf.report.comparison import cells

    deciding, others = found.deciding_score, cells.other_scores(found, test)
    if not in_full:
        others = [name for name in others if name in ("rmse", "capture_10")]
    header = [
        *("Model", "Standing", cells.SCORE_TITLES[deciding], "From best (95% interval)"),
        *(_SHORT_TITLES.get(name, cells.SCORE_TITLES[name]) for name in others),
        *(("Mean fit time", "Mean size") if in_full else ()),
    ]
    rows = [
        [
            result.label(result.model),
            result.standing,
            cells.score(deciding, result.scores[deciding].value),
            " ".join(cells.difference(deciding, result.from_best[deciding])) if at else "",
            *(cells.score(name, result.scores[name].value) for name in others),
            *((cells.seconds(result), cells.size(result)) if in_full else ()),
        ]
        for at, result in enumerate(test.finished)
    ]
    failed = (result for result in test.results if result.error)
    rows += [[result.label(result.model), result.standing] for result in failed]
    print_table(header, rows, n_labels=2)
