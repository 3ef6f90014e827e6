"""`feeder-rbf benchmark`: rerun a paper's experiment on the optimisation engine."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from feeder_rbf._errors import InputError, setting
from feeder_rbf._files import PAGE, check_folder, drafting, is_page
from feeder_rbf._results import Note
from feeder_rbf.cli.console import note, print_table, progress, tell
from feeder_rbf.cli.scheduler import Scheduler, use_scheduler

if TYPE_CHECKING:
    from feeder_rbf.moea.studies.findings import Findings

# The tables that any study may write.
_TABLES = [
    *("claims", "summary", "runs", "solutions", "surfaces", "true_fronts", "rank_tests"),
    *("workers", "models", "residuals", "anova_*", "means_by_*"),
]


def benchmark(
    study: Annotated[
        str,
        typer.Argument(
            metavar="STUDY",
            help="paes, moes, dops or dnesa; workers for DNESA's timing alone; or custom.",
        ),
    ],
    out: Annotated[
        Path,
        typer.Option(metavar="DIR", help="Folder for report.html, CSV files and finished runs."),
    ],
    quick: Annotated[
        bool, typer.Option("--quick", help="A few short runs, in under a minute.")
    ] = False,
    runs: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Seeds for each setting.  [default: the paper's]"),
    ] = None,
    evaluations: Annotated[
        int | None,
        typer.Option(
            min=1,
            metavar="N",
            help="The most that a run may spend.  [default: the paper's; 25000 for custom]",
        ),
    ] = None,
    algorithms: Annotated[
        str | None, typer.Option(metavar="A,B", help="For custom: such as nsga2,spea2,paes.")
    ] = None,
    problems: Annotated[
        str | None,
        typer.Option(
            metavar="A,B", help="For custom: such as zdt1,dtlz2, or yours as FILE.py:NAME."
        ),
    ] = None,
    jobs: Annotated[int, typer.Option(metavar="N", min=-1, help="Cores to use; -1 for all.")] = 1,
    scheduler: Scheduler = None,
) -> None:
    """Rerun a paper's experiment on the optimisation engine.

    Finished runs are kept in DIR, so the same command resumes an interrupted study.
    """
    from feeder_rbf.moea.studies import get_study
    from feeder_rbf.moea.studies.runs import Effort, Runner
    from feeder_rbf.panel.roles import listed

    name = study.lower()
    chosen = get_study(name, listed(algorithms) or (), listed(problems) or ())
    if jobs == 0:
        raise InputError(f"{setting('jobs')} is 0. Give a number of cores, or -1 for all of them.")
    files = [PAGE, *(f"{table}.csv" for table in _TABLES)]
    is_benchmarks = is_page(out / PAGE, ".claims td")
    check_folder(out, files, "benchmark", lambda _: is_benchmarks)
    preset = chosen.quick if quick else chosen.full
    effort = Effort(runs or preset.runs, evaluations or preset.evaluations)
    try:
        with use_scheduler(scheduler, jobs) as n_jobs, progress(f"Runs of {name}") as report:
            findings = chosen.perform(effort, Runner(out / "runs", n_jobs, report))
    except KeyboardInterrupt:
        note(f"Stopped. Finished runs are kept in {out / 'runs'}: the same command resumes.")
        raise
    reduced = effort.runs < chosen.full.runs or effort.evaluations < chosen.full.evaluations
    _publish(name, findings, out, reduced=reduced and bool(findings.claims))


def _publish(name: str, findings: "Findings", out: Path, *, reduced: bool) -> None:
    from feeder_rbf.report.study import REDUCED_WARNING, as_text, write_study_page
    from feeder_rbf.tables import write_table

    with drafting(out) as draft:
        for table_name, table in findings.tables.items():
            write_table(table.rows, draft / f"{table_name}.csv")
        write_study_page(draft / PAGE, name, findings, reduced=reduced)
        if findings.claims:
            write_table(findings.claims_table(), draft / "claims.csv")
    if findings.claims:
        rows = [(claim.published, claim.verdict) for claim in findings.claims]
        print_table(["Published claim", "Our result"], rows, n_labels=2)
    else:
        summary = as_text(findings.tables["summary"].rows)
        print_table(summary.header, summary.rows, n_labels=summary.is_number.index(True))
    tell(said for said in findings.settings if isinstance(said, Note))
    if reduced:
        note(REDUCED_WARNING)
    note(f"Wrote {out / PAGE} and its tables.")
