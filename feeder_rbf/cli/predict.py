"""`feeder-rbf predict`"""

from feeder_rbf.cli.options import Model, Options, Report, Table, with_options
from feeder_rbf.cli.results import deliver
from feeder_rbf.options.commands import PredictOptions
from feeder_rbf.options.declaration import outputs_in


@with_options(PredictOptions)
def predict(model: Model, table: Table, *, report: Report = None, options: Options) -> None:
    """Predict and rank the failures of each row of a table."""
    import feeder_rbf
    from feeder_rbf._files import refuse_overwriting

    refuse_overwriting([*outputs_in(options), report], [model, table])
    out = options.pop("out", None)
    result = feeder_rbf.predict(model, table, **options)
    deliver(result, out, report)
