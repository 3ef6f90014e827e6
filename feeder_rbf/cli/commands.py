"""The commands on feeders: options in, one call, print. Each loads its libraries as it runs."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import feeder_rbf
from feeder_rbf.cli.console import note, print_table, progress, tell, working
from feeder_rbf.cli.flags import REQUIRED, Options, with_flags
from feeder_rbf.settings.base import Settings
from feeder_rbf.settings.modelling import (
    ExportSettings,
    ForecastSettings,
    PredictSettings,
    TrainSettings,
)
from feeder_rbf.settings.planning import PlanSettings
from feeder_rbf.settings.reading import Reading
from feeder_rbf.settings.records import IndicesSettings, PrepareSettings
from feeder_rbf.settings.reviewing import ReviewSettings, StormSettings, WorstSettings

if TYPE_CHECKING:
    import pandas as pd

    from feeder_rbf._results import Result

Model = Annotated[Path, typer.Argument(metavar="MODEL", help="A model file written by train.")]
# As a path, a database's URL would lose a slash.
Table = Annotated[
    str, typer.Argument(metavar="TABLE", help="A CSV file or workbook, a row a feeder and period.")
]
Target = Annotated[
    str, typer.Option(metavar="COL", help="Failures: a count with --exposure, else a rate.")
]
Report = Annotated[
    Path | None, typer.Option(metavar="FILE.html", help="Also write a page for a planner.")
]

_USUAL_SCENARIOS = "0.7,1,1.3"
_MOST_TOTALS_SHOWN = 31
_INDEX_FORMATS = {"saifi": ".3f", "saidi": ",.1f", "caidi": ",.1f", "asai": ".6f", "maifi": ".3f"}


@with_flags(Reading)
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
    with working("Looking at the files"):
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
    tell(said for said in result.notes if said.level == "warning" or said.code == "step_skipped")
    note(f"The report is {result.report}")


@with_flags(PrepareSettings)
def prepare(*, options: Options) -> None:
    """Count each feeder's failures in each period, from outage logs.

    It needs --outages, or else a ready --table to join trims, work and weather to. Where logs
    name a column differently, repeat its option: each log uses the first name that it has.
    """
    with working("Reading the records"):
        prepared = feeder_rbf.prepare(**options)
    tell(prepared.notes)
    if len(prepared.accounts):
        _tell_accounts(prepared.accounts)
    _print_unless_written(prepared, options)
    place = options.get("out", "standard output")
    note("Wrote " + prepared.summary()[0].replace(":", f" to {place}:", 1))


@with_flags(IndicesSettings)
def indices(*, options: Options) -> None:
    """Compute SAIFI, SAIDI, CAIDI, ASAI and MAIFI, with and without major event days.

    It needs the logs' feeder, start and customers; their end, minutes or customer minutes; and
    --inventory-customers, or --customers-served for the system's figures alone.
    """
    with working("Reading the records"):
        result = feeder_rbf.indices(**options)
    tell(result.notes)
    _tell_accounts(result.accounts)
    _print_unless_written(result, options)
    if (out := options.get("out")) and out.is_file():
        _print_indices(result.table[result.table["scope"] == "system"])
        note(f"Wrote {len(result.table):,} rows to {out}.")


@with_flags(TrainSettings, out=REQUIRED)
def train(table: Table, *, target: Target, options: Options) -> None:
    """Learn failure rates from a feeder table, and save the model."""
    with progress("Searching for networks") as report:
        model = feeder_rbf.train(table, target, progress=report, **options)
    tell(said for said in model.notes if said.level != "warning")
    counts = model.roles.exposure is not None
    loss = "Poisson deviance for each unit of exposure" if counts else "mean squared error"
    print(f"\nPareto front ({loss}):\n")
    front = [
        [str(size), f"{training:#.5g}", f"{held_out:#.5g}", "<- chosen" if selected else ""]
        for size, training, held_out, selected in model.pareto_front_.itertuples(index=False)
    ]
    print_table(["kernels", "training loss", "held-out loss", ""], front, n_labels=0)
    print("", *model.summary(), "", sep="\n", flush=True)
    note(f"Wrote {options['out']}.")
    tell(said for said in model.notes if said.level == "warning")


@with_flags(PredictSettings)
def predict(model: Model, table: Table, *, report: Report = None, options: Options) -> None:
    """Predict and rank the failures of each row of a table."""
    job = working("Predicting")(feeder_rbf.predict)
    result = _call(job, PredictSettings, [model, table], options, report)
    _tell_result(result, options, report)


@with_flags(ForecastSettings)
def forecast(model: Model, table: Table, *, report: Report = None, options: Options) -> None:
    """Forecast the table's last rows that have no failures yet, or else the following year."""
    job = working("Forecasting")(feeder_rbf.forecast)
    result = _call(job, ForecastSettings, [model, table], options, report)
    if result.by is not None or len(result.totals) > 1:
        _tell_totals(result.asked_totals)
    _tell_result(result, options, report)


@with_flags(PlanSettings)
def plan(model: Model, table: Table, *, report: Report = None, options: Options) -> None:
    """Choose the work to do in each year, and see what more money or less would do.

    With --report or --scenarios-out, --scenarios is 0.7,1,1.3 by default.
    """
    from feeder_rbf.planning.plan import CAUTION

    if report or "scenarios_out" in options:
        options.setdefault("scenarios", _USUAL_SCENARIOS)
    job = working("Planning")(feeder_rbf.plan)
    result = _call(job, PlanSettings, [model, table], options, report)
    note(CAUTION)
    _tell_result(result, options, report)


@with_flags(ExportSettings)
def export(
    rates: Annotated[
        Path, typer.Argument(metavar="RATES", help="A CSV file written by forecast or predict.")
    ],
    lines: Annotated[
        Path, typer.Argument(metavar="LINES", help="A table of lines, their feeders and units.")
    ],
    *,
    options: Options,
) -> None:
    """Write each line's failure rate for a reliability study."""
    result = feeder_rbf.export(rates, lines, **options)
    tell(result.notes)
    if "out" in options:
        note(f"Wrote {options['out']}.")
    else:
        sys.stdout.write(result.script)


@with_flags(ReviewSettings)
def review(
    earlier: Annotated[
        str, typer.Argument(metavar="EARLIER", help="The folder of a run, or a forecast's file.")
    ],
    table: Table,
    *,
    report: Report = None,
    options: Options,
) -> None:
    """Set what was forecast and planned against what a later table says happened."""
    job = working("Reviewing")(feeder_rbf.review)
    result = _call(job, ReviewSettings, [earlier, table], options, report)
    _tell_result(result, options, report)


@with_flags(WorstSettings)
def worst(table: Table, *, report: Report = None, options: Options) -> None:
    """List a year's worst feeders, with their record and their chance of being listed again."""

    def listed(table: str, **options: Any) -> "Result":
        with progress("Listing the worst feeders") as show:
            return feeder_rbf.worst(table, progress=show, **options)

    result = _call(listed, WorstSettings, [table], options, report)
    _tell_result(result, options, report)


@with_flags(StormSettings)
def storm(model: Model, table: Table, *, report: Report = None, options: Options) -> None:
    """Give the coming days' outages by region, the chance of a major day, and the crews needed."""
    job = working("Forecasting")(feeder_rbf.storm)
    result = _call(job, StormSettings, [model, table], options, report)
    _tell_result(result, options, report)


def _call(
    function: Callable[..., "Result"],
    model: type[Settings],
    arguments: list[object],
    options: Options,
    report: Path | None,
) -> Any:
    """Call a command's function, and write what it leaves to its caller: the page and the table."""
    model.of(options).sparing(*arguments, also_written=[report])
    result = function(*arguments, **options)
    if report is not None:
        with working("Writing the page"):
            feeder_rbf.write_report(result, report)
    _print_unless_written(result, options)
    return result


def _print_unless_written(result: "Result", options: Options) -> None:
    from feeder_rbf.tables import write_table

    if "out" not in options:
        write_table(result.table, None)


def _tell_result(result: "Result", options: Options, report: Path | None) -> None:
    """Warnings come last, to be seen."""
    tell(said for said in result.notes if said.level != "warning")
    for sentence in result.summary():
        note(sentence)
    outputs = [path for name, path in options.items() if name.endswith("out")]
    if written := [str(path) for path in [*outputs, report] if path]:
        note(f"Wrote {' and '.join(written)}.")
    tell(said for said in result.notes if said.level == "warning")


def _tell_accounts(accounts: "pd.DataFrame") -> None:
    total = f"{accounts['records'].sum():,}"
    note(f"{total} records read:")
    for fate, count in accounts.to_numpy():
        note(f"  {count:>{len(total)},} {fate}")


def _tell_totals(totals: "pd.DataFrame") -> None:
    from feeder_rbf.forecasting.forecast import figures_in_words

    names = totals.iloc[:, : totals.columns.get_loc("expected_failures")].fillna("(none given)")
    for position, row in enumerate(totals.head(_MOST_TOTALS_SHOWN).to_dict("records")):
        note(f"{', '.join(names.astype(str).iloc[position])}: {figures_in_words(row)}")
    if len(totals) > _MOST_TOTALS_SHOWN:
        note(f"And {len(totals) - _MOST_TOTALS_SHOWN:,} more. --totals-out writes them all.")


def _print_indices(years: "pd.DataFrame") -> None:
    from pandas import isna

    def cells(year: dict[str, Any], suffix: str) -> list[str]:
        values = [(year[name + suffix], style) for name, style in _INDEX_FORMATS.items()]
        return ["" if isna(value) else format(value, style) for value, style in values]

    rows = []
    for year in years.to_dict("records"):
        label = f"{year['year']}{' (part)' if year['coverage'] < 1 else ''}"
        rows.append([label, "all", *cells(year, "")])
        if not isna(year["major_days"]):
            days = f"without {year['major_days']:.0f} major"
            rows.append(["", days, *cells(year, "_without_major_days")])
    header = ["Year", "Days", "SAIFI", "SAIDI (min)", "CAIDI (min)", "ASAI", "MAIFI"]
    print_table(header, rows, n_labels=2)
