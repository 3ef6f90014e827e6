"""`feeder-rbf train`"""

import math
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from feeder_rbf.cli import column_options as options
from feeder_rbf.cli.console import note, print_table, progress, tell
from feeder_rbf.cli.reading import Reading, Sheet, with_reading_options

if TYPE_CHECKING:
    from feeder_rbf.model.model import FeederModel


class Method(StrEnum):
    REFINED = "refined"
    PAPER = "paper"


@with_reading_options
def train(
    table: options.Table,
    *,
    target: options.Target,
    out: Annotated[Path, typer.Option(metavar="MODEL.json", help="Where to write the model.")],
    exposure: options.Exposure = None,
    id: options.Id = None,
    time: options.Time = None,
    features: options.Features = None,
    target_is_rate: options.TargetIsRate = False,
    group: options.Group = None,
    outcomes: options.Outcomes = None,
    ageing: options.Ageing = None,
    weather: options.Weather = None,
    raises: options.Raises = None,
    lowers: options.Lowers = None,
    place: Annotated[str | None, options.names("The latitude and the longitude.")] = None,
    method: Annotated[
        Method, typer.Option(help="paper is the published algorithm.")
    ] = Method.REFINED,
    max_iter: Annotated[
        int, typer.Option(metavar="N", min=1, help="The most mutations to try.")
    ] = 5000,
    seed: options.Seed = 0,
    jobs: Annotated[
        int, typer.Option(metavar="N", min=-1, help="Cores for a large table; -1 is all of them.")
    ] = 1,
    sheet: Sheet = None,
    reading: Reading,
) -> None:
    """Learn failure rates from a feeder table, and save the model."""
    import feeder_rbf

    with progress("Searching for networks") as report:
        model = feeder_rbf.train(
            table,
            target,
            exposure=exposure,
            id=id,
            time=time,
            features=features,
            target_is_rate=target_is_rate,
            group=group,
            outcomes=outcomes,
            ageing=ageing,
            weather=weather,
            raises=raises,
            lowers=lowers,
            place=place,
            method=method.value,
            max_iter=max_iter,
            seed=seed,
            jobs=jobs,
            out=out,
            progress=report,
            sheet=sheet,
            **reading,
        )
    tell(it for it in model.notes if it.level != "warning")
    _print_front(model)
    print("", *model.summary(), "", sep="\n", flush=True)
    note(f"Wrote {out}.")
    tell(it for it in model.notes if it.level == "warning")


def _print_front(model: "FeederModel") -> None:
    counts = model.roles.exposure is not None
    loss = "Poisson deviance for each unit of exposure" if counts else "mean squared error"
    print(f"\nPareto front ({loss}):\n")
    print_table(
        ["kernels", "training loss", "held-out loss", ""],
        [
            [str(size), _figure(training), _figure(held_out), "<- chosen" if selected else ""]
            for size, training, held_out, selected in model.pareto_front_.itertuples(index=False)
        ],
        n_labels=0,
    )


def _figure(value: float) -> str:
    return "-" if math.isnan(value) else f"{value:#.5g}"
