"""The fit of a feeder model to a panel's recorded rows."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import counted, listing
from feeder_rbf._results import Note, Progress, as_notes
from feeder_rbf.model.areas import Areas, find_areas
from feeder_rbf.model.coefficient_error import CoefficientError, linear_posterior, some_feeders
from feeder_rbf.model.features import Encoder, fit_encoder
from feeder_rbf.model.groups import Groups, groups_of
from feeder_rbf.model.history import fit_history
from feeder_rbf.model.intervals import Residuals, fit_dispersion, fit_residuals, ratio_interval
from feeder_rbf.model.joint import Fitted, Joint, factors_of, fit_alone, fit_around, held_together
from feeder_rbf.model.mixed import Mixed
from feeder_rbf.model.model import FeederModel
from feeder_rbf.model.remedy_effects import RemedyEffects, fit_remedy_effects
from feeder_rbf.model.scores import expected_counts
from feeder_rbf.model.summary import Training, held_out_score
from feeder_rbf.model.terms import Terms, fit_terms
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.roles import TRIM_AGE, Roles
from feeder_rbf.rbf import RBFRegressor
from feeder_rbf.tables.names import matching

# A year, for each feeder. An age that falls less often is being corrected, not set back by work.
_LEAST_RESTARTS = 0.02


def fit(
    panel: Panel,
    regressor: RBFRegressor,
    progress: Progress | None = None,
    *,
    steady: bool = True,
    effects: bool = True,
) -> FeederModel:
    """Fit a network with `regressor`'s settings, the scatter around it and feeders' history.

    With `steady`, more networks are averaged on a small table, so that the seed matters less.
    Without `effects` it gives rates from features and groups, but no history or sound intervals.
    """
    encoder = fit_encoder(panel)
    roles = panel.roles.keeping(encoder.spans)
    # Rough kernels gained nothing in backtests of real outages, and made the seed matter more.
    regressor.set_params(loss=roles.loss, rough_kernels=False)
    if regressor.method == "paper":
        _refuse_directions(roles)
        terms, remedies, sets = Terms(), RemedyEffects(), panel.units
        fitted = fit_alone(regressor, panel, terms.encode(encoder, panel), sets, progress)
    else:
        roles = replace(roles, raises=(*roles.raises, *_restarting_ages(panel, roles)))
        encoder = encoder.levelled(panel, [age for age in roles.ageing if age in roles.raises])
        sets = held_together(panel)
        terms, remedies, fitted = _refined(panel, roles, encoder, regressor, progress, steady)
    groups, untreated = Groups(), _as_untreated(panel, remedies)
    if fitted.mixed is not None:
        groups = groups_of(panel, fitted.mixed.effects[1 : 1 + len(panel.groups)])
    model = FeederModel(
        roles=replace(roles, groups=tuple(group.name for group in groups.columns)),
        calendar=panel.calendar if panel.dated.any() else None,
        encoder=encoder,
        regressor=fitted.regressor,
        scatter=_scatter(panel, fitted, untreated.exposure * groups.factors(panel)),
        history=None,
        training=Training.of(panel),
        terms=terms,
        groups=groups,
        remedies=remedies,
        held_out=held_out_score(untreated, fitted.held, fitted.held_rates, sets),
    )
    if effects:
        model = with_effects(model, panel, fitted.mixed)
    notes = [*panel.notes, *encoder.notes(panel), *_input_notes(model, panel), *_fit_notes(model)]
    return replace(model, notes=as_notes(notes))


def with_effects(model: FeederModel, panel: Panel, mixed: Mixed | None = None) -> FeederModel:
    """Fit the random effects and the coefficients' error around any model's rates."""
    if isinstance(model.scatter, Residuals):
        return model
    rates = model.feature_rates(panel)
    scatter = max(
        model.scatter, fit_dispersion(panel.counts, expected_counts(rates, panel.exposure))
    )
    model, areas = with_error(replace(model, scatter=scatter), panel, mixed)
    named = panel.dated & (panel.feeders.codes >= 0)
    if model.roles.id is None or model.roles.time is None or not named.any():
        return model
    rows = model.observed(panel.take(named), areas)
    return replace(model, history=fit_history(rows, scatter, areas))


def with_error(
    model: FeederModel, panel: Panel, mixed: Mixed | None = None
) -> tuple[FeederModel, tuple[Areas, ...]]:
    """Return the model with its coefficients' error, and the areas with their variances."""
    panel = replace(
        panel, groups={group.name: panel.groups[group.name] for group in model.groups.columns}
    )
    panel = panel if mixed else panel.take(some_feeders(panel.feeders.codes))
    if not panel.counts.any():
        return model, ()
    areas, inputs = find_areas(panel), model.inputs(panel)
    factors = factors_of(panel, areas)
    rates = model.feature_rates(panel) / model.groups.factors(panel)
    expected = expected_counts(rates, panel.exposure)
    mixed = mixed or fit_around(panel.counts, expected, factors)
    ages, varying = model.terms.changing(model.encoder, model.roles)
    basis, centres, mean, covariance = linear_posterior(
        inputs, ages, varying, panel.counts, expected, factors, mixed
    )
    error = CoefficientError(basis, centres, covariance + np.outer(mean, mean))
    variances = mixed.variances[len(factors) - len(areas) : -1].tolist()
    fitted = (
        replace(division, variance=own) for division, own in zip(areas, variances, strict=True)
    )
    return replace(model, error=error), tuple(fitted)


def _refined(
    panel: Panel,
    roles: Roles,
    encoder: Encoder,
    regressor: RBFRegressor,
    progress: Progress | None,
    steady: bool,
) -> tuple[Terms, RemedyEffects, Fitted]:
    terms = fit_terms(encoder, panel)
    signs = np.zeros(len(terms.names(encoder)), int)
    for names, sign in ((roles.raises, 1), (roles.lowers, -1)):
        signs[[encoder.spans[name].start for name in names]] = sign
    regressor.set_params(monotonic_cst=signs.tolist() if signs.any() else None)
    inputs = terms.encode(encoder, panel)
    curved = terms.changing(encoder, roles)[0]
    remedies = fit_remedy_effects(panel, inputs, curved)
    if roles.exposure is None or not panel.counts.any():
        return terms, remedies, fit_alone(regressor, panel, inputs, held_together(panel), progress)
    joint = Joint(_as_untreated(panel, remedies), inputs, curved)
    return terms, remedies, joint.fit(regressor, progress, steady)


def _as_untreated(panel: Panel, remedies: RemedyEffects) -> Panel:
    """Give each row the untreated miles that would fail as often as its own."""
    return replace(panel, exposure=panel.exposure * remedies.factors(panel))


def _refuse_directions(roles: Roles) -> None:
    if roles.raises or roles.lowers:
        raise InputError(
            f"The paper's method cannot hold a feature to one direction. Leave out"
            f" {setting('raises')} and {setting('lowers')}, or {setting('method')}."
        )


def _restarting_ages(panel: Panel, roles: Roles) -> list[str]:
    """Find the ages that work sets back, such as a trim's. Putting work off does not help."""
    order = np.lexsort([panel.periods, panel.feeders.codes])
    own = np.diff(panel.feeders.codes[order]) == 0
    feeder_years = own.sum() / panel.calendar.per_year

    def restarts(name: str) -> bool:
        n_falls = np.sum(own & (np.diff(panel.numbers(name)[order]) < 0))
        return bool(matching(name, [TRIM_AGE])) or n_falls > _LEAST_RESTARTS * feeder_years

    settled = (*roles.raises, *roles.lowers, roles.time)
    return [name for name in roles.ageing if name not in settled and restarts(name)]


def _scatter(panel: Panel, fitted: Fitted, exposure: np.ndarray) -> float | Residuals:
    """Measure the scatter on the held-out rows, since fitted ones flatter the model."""
    if panel.roles.exposure is not None:
        return fit_dispersion(panel.counts[fitted.held], fitted.held_rates * exposure[fitted.held])
    if fitted.held.sum() < 2:
        return fit_residuals(panel.rates, np.full(len(panel), panel.rates.mean()))
    return fit_residuals(panel.rates[fitted.held], fitted.held_rates)


def _input_notes(model: FeederModel, panel: Panel) -> Iterator[Note]:
    roles, terms = model.roles, model.terms
    if roles.raises:
        yield Note.info("rate_cannot_fall", f"The rate cannot fall with {listing(roles.raises)}.")
    if roles.lowers:
        yield Note.info("rate_cannot_rise", f"The rate cannot rise with {listing(roles.lowers)}.")
    if terms.gaps:
        said = f"Being empty in {listing(terms.gaps)} is an input of its own."
        yield Note.info("gap_is_input", said)
    if terms.harmonics:
        yield Note.info("season_is_input", "The season is an input.")
    if terms.log_length is not None:
        said = f"Failures need not be in proportion to {roles.exposure!r}, so it is an input too."
        yield Note.info("exposure_is_input", said)
    if panel.groups and not roles.groups:
        yield Note.info(
            "groups_unused",
            f"Not using {listing(panel.groups)}: groups take {setting('exposure')}, failures to"
            " learn from, and the refined method.",
        )


def _fit_notes(model: FeederModel) -> Iterator[Note]:
    remedies = model.remedies
    for name, log, error in zip(remedies.columns, remedies.logs, remedies.errors, strict=True):
        effect, lower, upper = ratio_interval(log, error)
        yield Note.info(
            "remedy_effect",
            f"A mile in {name!r} fails {effect:.2f} times as often as one without"
            f" (90% interval {lower:.2f} to {upper:.2f}).",
        )
    if model.held_out is None:
        said = "There are too few rows or feeders to hold any out, so it is untested."
        yield Note.warning("nothing_held_out", said)
    if model.history is None:
        needed = ", ".join(map(setting, ("exposure", "id", "time")))
        yield Note.info("no_history", f"The model keeps no feeder history: that takes {needed}.")
    elif not model.history.records.follows_own().any():
        said = "No feeder has two periods, so history will not change any prediction."
        yield Note.info("history_too_short", said)
    else:
        feeders = counted(len(model.history.names), "feeder")
        yield Note.info("history_kept", f"The model keeps the history of {feeders}.")
