"""`feeder-rbf forecast`"""

from feeder_rbf.cli.console import note
from feeder_rbf.cli.options import Model, Options, Report, Table, with_options
from feeder_rbf.cli.results import deliver
from feeder_rbf.options.commands import ForecastOptions
from feeder_rbf.options.declaration import outputs_in

_MOST_PERIODS_SHOWN = 31


@with_options(ForecastOptions)
def forecast(model: Model, table: Table, *, report: Report = None, options: Options) -> None:
    """Forecast the table's last rows that have no failures yet, or else the following year."""
    import feeder_rbf
    from feeder_rbf.tables import refuse_overwriting

    refuse_overwriting([*outputs_in(options), report], [model, table])
    out = options.pop("out", None)
    result = feeder_rbf.forecast(model, table, **options)
    if 1 < len(result.totals) <= _MOST_PERIODS_SHOWN:
        for period, expected, lower, upper in result.totals.astype(str).itertuples(index=False):
            note(f"{period}: {float(expected):,.1f} failures ({lower} to {upper})")
    deliver(result, out, report)
