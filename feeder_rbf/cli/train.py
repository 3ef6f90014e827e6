"""`feeder-rbf train`"""

import math
from typing import TYPE_CHECKING

from feeder_rbf.cli.console import note, print_table, progress, tell
from feeder_rbf.cli.options import Options, Table, Target, with_options
from feeder_rbf.options.commands import TrainOptions

if TYPE_CHECKING:
    from feeder_rbf.model.model import FeederModel


@with_options(TrainOptions)
def train(table: Table, *, target: Target, options: Options) -> None:
    """Learn failure rates from a feeder table, and save the model."""
    import feeder_rbf

    with progress("Searching for networks") as report:
        model = feeder_rbf.train(table, target, progress=report, **options)
    tell(it for it in model.notes if it.level != "warning")
    _print_front(model)
    print("", *model.summary(), "", sep="\n", flush=True)
    note(f"Wrote {options['out']}.")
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
