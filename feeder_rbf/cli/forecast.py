"""`feeder-rbf forecast`"""

from typing import TYPE_CHECKING

from feeder_rbf.cli.console import note
from feeder_rbf.cli.options import Model, Options, Report, Table, with_options
from feeder_rbf.cli.results import deliver, tell_written
from feeder_rbf.options.commands import ForecastOptions
from feeder_rbf.options.declaration import outputs_in

if TYPE_CHECKING:
    import pandas as pd

_MOST_SHOWN = 31


@with_options(ForecastOptions)
def forecast(model: Model, table: Table, *, report: Report = None, options: Options) -> None:
    """Forecast the table's last rows that have no failures yet, or else the following year."""
    import feeder_rbf
    from feeder_rbf._files import refuse_overwriting

    refuse_overwriting([*outputs_in(options), report], [model, table, options.get("work")])
    out = options.pop("out", None)
    result = feeder_rbf.forecast(model, table, **options)
    if result.by is not None or len(result.totals) > 1:
        _tell_totals(result.asked_totals)
    tell_written(options.get("totals_out"))
    deliver(result, out, report)


def _tell_totals(totals: "pd.DataFrame") -> None:
    from feeder_rbf.forecasting.forecast import figures_in_words

    names = totals.iloc[:, : totals.columns.get_loc("expected_failures")].fillna("(none given)")
    for at, row in enumerate(totals.head(_MOST_SHOWN).to_dict("records")):
        note(f"{', '.join(names.astype(str).iloc[at])}: {figures_in_words(row)}")
    if len(totals) > _MOST_SHOWN:
        note(f"And {len(totals) - _MOST_SHOWN:,} more. --totals-out writes them all.")
