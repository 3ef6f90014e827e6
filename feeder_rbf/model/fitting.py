"""The fit of a feeder model to a panel's recorded rows."""

from dataclasses import replace

import numpy as np

from feeder_rbf._errors import InputError, setting
from feeder_rbf._results import Progress, as_notes, counted, warning
from feeder_rbf.model.features import Encoder, fit_encoder
from feeder_rbf.model.groups import Groups, groups_of
from feeder_rbf.model.history import fit_history
from feeder_rbf.model.intervals import Residuals, fit_dispersion, fit_residuals
from feeder_rbf.model.joint import Fitted, Joint, fit_alone, held_together
from feeder_rbf.model.model import FeederModel
from feeder_rbf.model.summary import Training, held_out_score
from feeder_rbf.model.terms import Terms, fit_terms
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.roles import TRIM_AGE, Roles
from feeder_rbf.rbf import RBFRegressor
from feeder_rbf.tables.names import listing, matching


def fit(panel: Panel, regressor: RBFRegressor, progress: Progress | None = None) -> FeederModel:
    """Fit a network with `regressor`'s settings, the scatter around it and feeders' history."""
    encoder = fit_encoder(panel)
    roles = panel.roles.keeping(encoder.spans)
    regressor.set_params(loss=roles.loss)
    if regressor.method == "paper":
        _refuse_directions(roles)
        terms, sets = Terms(), panel.units
        fitted = fit_alone(regressor, panel, terms.encode(encoder, panel), sets, progress)
    else:
        roles = replace(roles, raises=(*roles.raises, *_restarting_ages(panel, roles)))
        encoder = encoder.levelled(panel, [it for it in roles.ageing if it in roles.raises])
        sets = held_together(panel)
        terms, fitted = _refined(panel, roles, encoder, regressor, progress)
    groups = Groups() if fitted.group_effects is None else groups_of(panel, fitted.group_effects)
    rates = fitted.regressor.predict(terms.encode(encoder, panel)).astype(float)
    scatter: float | Residuals
    history = None
    if roles.exposure is None:
        scatter = _residuals(panel, fitted)
    else:
        exposure = panel.exposure * groups.factors(panel)
        scatter = _dispersion(panel.counts, rates, exposure / fitted.echoes, fitted)
        if roles.id is not None and roles.time is not None:
            records = panel.feeders.keys, panel.times, panel.counts, rates * exposure
            history = fit_history(*records, fitted.own_levels, fitted.echoes, fitted.local_shocks)
    model = FeederModel(
        roles=replace(roles, groups=tuple(it.name for it in groups.columns)),
        calendar=panel.calendar if panel.dated.any() else None,
        encoder=encoder,
        regressor=fitted.regressor,
        scatter=scatter,
        history=history,
        training=Training(
            rows=len(panel),
            target_total=float(panel.counts.sum()),
            negative_targets=bool(panel.counts.min() < 0),
            last_time=float(np.nanmax(panel.times)) if panel.dated.any() else None,
        ),
        terms=terms,
        groups=groups,
        held_out=held_out_score(panel, fitted.held, fitted.held_rates, sets),
    )
    notes = [*panel.notes, *encoder.notes(panel), *_notes(model, panel), *_history_notes(model)]
    return replace(model, notes=as_notes(notes))


def _refined(
    panel: Panel, roles: Roles, encoder: Encoder, regressor: RBFRegressor, progress: Progress | None
) -> tuple[Terms, Fitted]:
    terms = fit_terms(encoder, panel)
    signs = np.zeros(len(terms.names(encoder)), int)
    for names, sign in ((roles.raises, 1), (roles.lowers, -1)):
        signs[[encoder.spans[name].start for name in names]] = sign
    regressor.set_params(monotonic_cst=signs.tolist() if signs.any() else None)
    inputs = terms.encode(encoder, panel)
    if roles.exposure is None or not panel.counts.any():
        return terms, fit_alone(regressor, panel, inputs, held_together(panel), progress)
    curved = [encoder.spans[name].start for name in roles.ageing if name != roles.time]
    return terms, Joint(panel, inputs, curved).fit(regressor, progress)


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
    return [
        name
        for name in roles.ageing
        if name not in (*roles.raises, *roles.lowers, roles.time)
        and (
            matching(name, [TRIM_AGE])
            or np.sum(own & (np.diff(panel.numbers(name)[order]) < 0))
            > 0.02 * own.sum() / panel.calendar.per_year
        )
    ]


def _residuals(panel: Panel, fitted: Fitted) -> Residuals:
    if fitted.held.sum() < 2:
        return fit_residuals(panel.rates, np.full(len(panel), panel.rates.mean()))
    return fit_residuals(panel.rates[fitted.held], fitted.held_rates)


def _dispersion(
    counts: np.ndarray, rates: np.ndarray, exposure: np.ndarray, fitted: Fitted
) -> float:
    """Take the wider of two estimates: fitted rows flatter the model, and held-out rows are few."""
    return max(
        fit_dispersion(counts, rates * exposure),
        fit_dispersion(counts[fitted.held], fitted.held_rates * exposure[fitted.held]),
    )


def _notes(model: FeederModel, panel: Panel) -> list[str]:
    roles, terms = model.roles, model.terms
    said = {
        f"The rate cannot fall with {listing(roles.raises)}.": roles.raises,
        f"The rate cannot rise with {listing(roles.lowers)}.": roles.lowers,
        f"Being empty in {listing(terms.gaps)} is an input of its own.": terms.gaps,
        "The season is an input.": terms.harmonics,
        f"Failures need not be in proportion to {roles.exposure!r}, so it is an input too.": (
            terms.log_length is not None
        ),
        f"Not using {listing(panel.groups)}: groups take {setting('exposure')}, failures to learn"
        " from, and the refined method.": panel.groups and not roles.groups,
    }
    notes: list[str] = [note for note, holds in said.items() if holds]
    if model.held_out is None:
        notes.append(
            warning("There are too few rows or feeders to hold any out, so it is untested.")
        )
    return notes


def _history_notes(model: FeederModel) -> list[str]:
    if model.history is None:
        needed = ", ".join(map(setting, ("exposure", "id", "time")))
        return [f"The model keeps no feeder history: that takes {needed}."]
    if not model.history.records.follows_own().any():
        return ["No feeder has two periods, so history will not change any prediction."]
    return [f"The model keeps the history of {counted(len(model.history.names), 'feeder')}."]
