"""A study's yearly sections: the storm outlook, the review and the worst circuits."""

from dataclasses import replace

from feeder_rbf._errors import InputError, setting
from feeder_rbf._results import Note
from feeder_rbf.forecasting.forecast import Forecast, ForecastRequest
from feeder_rbf.forecasting.outlook import outlook_needs
from feeder_rbf.model.model import FeederModel
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.parsing import FeederTable
from feeder_rbf.report.findings import Findings
from feeder_rbf.report.reviewing import (
    past_indices_section,
    review_section,
    storm_section,
    worst_section,
)
from feeder_rbf.report.sections import Section
from feeder_rbf.reviewing.records import has_saidi, past_indices
from feeder_rbf.reviewing.review import later_records, read_earlier, review_panel
from feeder_rbf.reviewing.storm import storm_forecast, storm_needs, storm_of
from feeder_rbf.reviewing.storm_weather import read_scenarios
from feeder_rbf.reviewing.worst import columns_of, worst_of
from feeder_rbf.settings.reviewing import LookingBack, ReviewSettings, StormSettings, WorstSettings
from feeder_rbf.study.study_file import Study

# Unless the study asks, a list needs this many feeders, and its chances no more than that many.
_FEWEST_FEEDERS, _MOST_WITH_CHANCES = 20, 1_000
_MOST_STORM_DAYS, _MOST_LISTED = 31, 30


def with_yearly_sections(found: Findings, study: Study, table: FeederTable) -> Findings:
    """Add each section that the study asks for, and each usual one that can be made."""
    forecast = found.forecast
    assert isinstance(forecast, Forecast)
    timeline = forecast.outlook.timeline
    sections, skipped = [*found.sections], {**found.skipped}
    is_short = timeline.panel.calendar.noun == "day" and len(timeline.periods) <= _MOST_STORM_DAYS
    steps = [
        ("storm", _storm, is_short),
        ("review", _review, False),
        ("worst", _worst, forecast.adds_up and timeline.n_feeders >= _FEWEST_FEEDERS),
    ]
    for step, make_section, is_usual in steps:
        is_asked = bool(getattr(study, step).given)
        if not (is_asked or is_usual):
            continue
        try:
            sections.append(make_section(found, forecast, study, table))
        except InputError as error:
            if is_asked:
                raise
            skipped[step] = Note.info("step_skipped", str(error))
    # Logs give their own indices. A ready table gives those of the failures that it counts.
    if found.prepared is None:
        indices = past_indices(_all_records(forecast, table))
        if indices["saifi"].notna().any():
            sections.append(past_indices_section(indices))
    return replace(found, sections=sections, skipped=skipped)


def _all_records(forecast: Forecast, table: FeederTable) -> Panel:
    """A forecast's own rows lack the feeders that are now out of service."""
    own = forecast.outlook.timeline.panel
    if own.stamps is None:
        return own
    return table.panel_for(outlook_needs(own.roles, forecast.settings))


def _columns(study: Study) -> LookingBack:
    """What the earlier steps say of the table's columns holds for these too."""
    return LookingBack.among(study.reading, study.forecast, study.plan)


def forecast_in_storm(
    model: FeederModel, table: FeederTable, request: ForecastRequest, study: Study
) -> Forecast:
    """The weather that [storm] gives holds for the study's forecast too."""
    settings = StormSettings.among(_columns(study), study.storm)
    labels = [*request.needs.labels, *storm_needs(model, settings).labels]
    panel = table.panel_for(replace(request.needs, labels=labels))
    return storm_forecast(model, panel, request, settings)


def _storm(found: Findings, forecast: Forecast, study: Study, table: FeederTable) -> Section:
    assert found.model is not None
    settings = StormSettings.among(_columns(study), study.storm)
    scenarios = read_scenarios(table.panel_for(storm_needs(found.model, settings)), settings)
    return storm_section(storm_of(found.model, scenarios, settings, beside=forecast))


def _review(found: Findings, forecast: Forecast, study: Study, table: FeederTable) -> Section:
    if study.review.earlier is None:
        raise InputError(f"{study.path.name}: [review] needs `earlier`, the folder of a run.")
    settings = ReviewSettings.among(_columns(study), study.review)
    earlier = read_earlier(study.review.earlier, settings)
    review = review_panel(earlier, later_records(table, earlier, settings), settings)
    return review_section(review.followed_by(forecast), found.currency)


def _worst(found: Findings, forecast: Forecast, study: Study, table: FeederTable) -> Section:
    assert found.model is not None
    timeline, roles = forecast.outlook.timeline, found.model.roles
    if roles.time is None:
        raise InputError(f"A list of the worst feeders needs {setting('time')} in [train].")
    usual = {
        "by": "saidi" if has_saidi(timeline.panel) else "failures",
        "no_chance": timeline.n_feeders > _MOST_WITH_CHANCES and not study.worst.given,
        "plan": found.plan.table if found.plan else None,
    }
    settings = WorstSettings.among(
        columns_of(found.model), WorstSettings.of(usual), _columns(study), study.worst
    )
    return worst_section(worst_of(table, settings, found.model, beside=forecast), _MOST_LISTED)
