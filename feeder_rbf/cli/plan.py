"""`feeder-rbf plan`"""

from feeder_rbf.cli.console import note
from feeder_rbf.cli.options import Model, Options, Report, Table, with_options
from feeder_rbf.cli.results import deliver, tell_written
from feeder_rbf.options.commands import PlanOptions
from feeder_rbf.options.declaration import outputs_in

_USUAL_SCENARIOS = "0.7,1,1.3"


@with_options(PlanOptions)
def plan(model: Model, table: Table, *, report: Report = None, options: Options) -> None:
    """Choose the work to do in each year, and see what more money or less would do.

    With --report or --scenarios-out, --scenarios is 0.7,1,1.3 by default.
    """
    import feeder_rbf
    from feeder_rbf._files import refuse_overwriting
    from feeder_rbf.planning.api import SIDE_TABLES
    from feeder_rbf.planning.plan import CAUTION
    from feeder_rbf.tables import refuse_unwritable, write_table

    refuse_overwriting(
        [*outputs_in(options), report], [model, table, *map(options.get, SIDE_TABLES)]
    )
    refuse_unwritable(*outputs_in(options))
    out, scenarios_out = options.pop("out", None), options.pop("scenarios_out", None)
    if report or scenarios_out:
        options.setdefault("scenarios", _USUAL_SCENARIOS)
    result = feeder_rbf.plan(model, table, **options)
    if scenarios_out is not None:
        write_table(result.scenarios, scenarios_out)
        tell_written(scenarios_out)
    note(CAUTION)
    deliver(result, out, report)
