"""`feeder-rbf prepare`."""

from feeder_rbf import records
from feeder_rbf.cli.console import note
from feeder_rbf.cli.options import Options, with_options
from feeder_rbf.cli.results import show
from feeder_rbf.records.options import PrepareOptions


@with_options(PrepareOptions)
def prepare(*, options: Options) -> None:
    """Count each feeder's failures in each period, from outage logs.

    It needs --outages, --outage-feeder and --outage-start; and with an --inventory,
    --inventory-feeder and --inventory-miles. Where logs name a column differently, repeat its
    option: each log uses the first name that it has.
    """
    prepared = records.prepare(**options)
    show(prepared, options)
    place = options.get("out", "standard output")
    note("Wrote " + prepared.summary()[0].replace(":", f" to {place}:", 1))
