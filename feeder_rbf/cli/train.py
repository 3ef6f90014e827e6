"""`feeder-rbf train`"""

import math
import warnings
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from feeder_rbf._errors import InputError
from feeder_rbf.cli import column_options as options
from feeder_rbf.cli.console import note, print_table, progress
from feeder_rbf.cli.reading import Reading, Sheet, with_reading_options

if TYPE_CHECKING:
    from feeder_rbf.forecasting.model import FeederModel
    from feeder_rbf.forecasting.training import HeldOutScore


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
    from feeder_rbf.forecasting import training
    from feeder_rbf.forecasting.features import fit_encoder
    from feeder_rbf.forecasting.model_file import save_model
    from feeder_rbf.forecasting.observations import observe
    from feeder_rbf.rbf import RBFRegressor
    from feeder_rbf.tables import refuse_overwriting

    if jobs == 0:
        raise InputError("--jobs is 0. Give a number of cores, or -1 for all of them.")
    if out.is_dir():
        raise InputError(f"Cannot write {out}: it is a folder. Give a file name.")
    refuse_overwriting([out], [table])
    rows, columns = options.read_with_columns(
        table,
        target=target,
        exposure=exposure,
        id=id,
        time=time,
        features=features,
        target_is_rate=target_is_rate,
        sheet=sheet,
        reading=reading,
    )
    observed = observe(rows, columns)
    encoder = fit_encoder(observed.table, columns.features)
    for sentence in training.training_notes(observed, columns, encoder):
        note(sentence)
    regressor = RBFRegressor(method=method.value, max_iter=max_iter, n_jobs=jobs, random_state=seed)
    with progress("Searching for networks") as report, warnings.catch_warnings():
        # `_print_score` says this in the user's terms.
        warnings.filterwarnings("ignore", ".*none is held out")
        model = training.train(observed, columns, encoder, regressor, report)
    save_model(model, out)
    _print_front(model)
    _print_score(training.held_out_score(observed, regressor))
    note(_history_note(model))
    note(f"Wrote {out}.")


def _print_front(model: "FeederModel") -> None:
    counts = model.columns.exposure is not None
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
    print(f"\nChosen: the network of {model.regressor.n_kernels_} kernels.")


def _print_score(score: "HeldOutScore | None") -> None:
    if score is None:
        note("Warning: there are too few rows or feeders to hold any out, so it is untested.")
        return
    print(
        f"Held-out {score.measure} on {score.rows:,} rows: {_figure(score.network)},"
        f" against {_figure(score.flat)} for a flat rate."
    )
    if not math.isnan(score.explained):
        name = "R2" if score.measure == "RMSE" else "D2"
        error = score.standard_error
        print(
            f"{name}, the share of the flat rate's loss that it explains: {score.explained:.3f}"
            + ("\n" if math.isnan(error) else f" (standard error {error:.3f})\n")
        )
    if score.explained <= 0:
        note(
            "Warning: on the held-out rows, these features do no better than one flat rate. With"
            " few feeders that can be chance; `feeder-rbf compare` tests on all of them."
        )


def _history_note(model: "FeederModel") -> str:
    from feeder_rbf.forecasting.observations import counted

    if model.history is None:
        return "The model keeps no feeder history: that takes --exposure, --id and --time."
    if not model.history.records.follows_own().any():
        return "No feeder has two periods, so history will not change any prediction."
    return f"The model keeps the history of {counted(len(model.history.names), 'feeder')}."


def _figure(value: float) -> str:
    return "-" if math.isnan(value) else f"{value:#.5g}"
