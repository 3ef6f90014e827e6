"""Running an experiment's fits, and gathering what they found."""

import signal
from dataclasses import asdict

from joblib import Parallel, delayed
from joblib.externals.loky.process_executor import TerminatedWorkerError

from feeder_rbf._errors import InputError, setting
from feeder_rbf._results import Progress
from feeder_rbf.comparison import effects, paper, provenance
from feeder_rbf.comparison.experiment import Experiment
from feeder_rbf.comparison.fitting import Fit, run_fit
from feeder_rbf.comparison.models import FLAT
from feeder_rbf.comparison.ranking import DECIDING_SCORE, Judge
from feeder_rbf.comparison.results import Comparison, Effect
from feeder_rbf.comparison.verdict import Verdict

_ROLES = ("target", "features", "exposure", "id", "time", "target_is_rate")
Fits = dict[str, list[Fit]]
"""Each model's fits in one test, in the order of its splits."""


def run(experiment: Experiment, n_jobs: int | None, progress: Progress | None) -> Comparison:
    observed, columns = experiment.observed, experiment.columns
    grids = effects.make_grids(experiment.overview, observed)
    try:
        fits = _fit_all(experiment, grids, n_jobs, progress)
    except TerminatedWorkerError as error:
        raise InputError(
            "A worker process was ended midway, most likely for want of memory."
            f" Run fewer fits at once with {setting('jobs')}, or fewer models"
            f" with {setting('models')}."
        ) from error
    judged = []
    for protocol in experiment.protocols:
        judge = Judge(observed, protocol, columns.loss, experiment.settings.seed)
        judged += judge.judge(fits[protocol.name])
    tests = [one.ranking for one in judged]
    models = {model.name: model.description for model in experiment.models}
    deciding_score = DECIDING_SCORE[columns.loss]
    # The first test also serves to show what the models learned.
    first = {result.model: fits[tests[0].name][result.model] for result in tests[0].finished}
    examples = [first[name][0] for name in models if name in first]
    learned = _effects(experiment, grids, first)
    options = {role: getattr(columns, role) for role in _ROLES} | asdict(experiment.settings)
    return Comparison(
        verdict=Verdict(tests, models, columns, learned).paragraphs(),
        deciding_score=deciding_score,
        models=models,
        tests=tests,
        paper_table=paper.paper_table(observed, first, judged[0], columns.loss),
        orderings=paper.orderings(judged[0], deciding_score, columns.loss),
        searches=[fit.search for fit in examples if fit.search],
        effects=learned,
        rules=next((fit.rules for fit in examples if fit.rules), None),
        data=provenance.describe_data(
            observed, experiment.overview, experiment.left_out, experiment.notes
        ),
        seed=int(options.pop("seed")),
        options=options,
        versions=provenance.versions(),
    )


def _fit_all(
    experiment: Experiment, grids: effects.Grids, n_jobs: int | None, progress: Progress | None
) -> dict[str, Fits]:
    """Fit every model to every split. Return the fits by test and then by model."""
    first = experiment.protocols[0].name
    tasks = [
        (model, split, grids if (split.test, split.trial) == (first, 0) else None)
        for protocol in experiment.protocols
        for split in protocol.splits
        for model in experiment.models
    ]
    parallel = Parallel(
        n_jobs,
        return_as="generator",
        batch_size=1,
        pre_dispatch="4 * n_jobs",
        # Ctrl-C reaches the workers too. This process ends them, so they need print nothing.
        initializer=signal.signal,
        initargs=(signal.SIGINT, signal.SIG_IGN),
    )
    finished = parallel(
        delayed(run_fit)(model, experiment.observed, experiment.columns, split, probed)
        for model, split, probed in tasks
    )
    fits: dict[str, Fits] = {protocol.name: {} for protocol in experiment.protocols}
    for done, ((model, split, _), fit) in enumerate(zip(tasks, finished, strict=True), start=1):
        fits[split.test].setdefault(model.name, []).append(fit)
        if progress is not None:
            progress(done, len(tasks))
    return fits


def _effects(experiment: Experiment, grids: effects.Grids, fits: Fits) -> list[Effect]:
    if FLAT not in fits:
        return []
    probed = {model: [fit for fit in own if fit.probes] for model, own in fits.items()}
    flat_loss = 0.0
    for fit in probed.pop(FLAT):
        test = experiment.observed.take(fit.split.test_rows)
        rates = fit.forecasts[fit.split.test].rates
        losses = effects.row_losses(test.counts, rates, test.exposure, experiment.columns.loss)
        flat_loss += float(losses.sum())
    probes = {model: [fit.probes for fit in own] for model, own in probed.items()}
    return effects.combine(experiment.observed, grids, probes, flat_loss)
