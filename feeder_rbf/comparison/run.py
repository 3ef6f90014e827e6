"""Running every fit, and gathering what they found."""

import signal
from dataclasses import replace
from itertools import product
from typing import Any

from joblib.externals.loky.process_executor import TerminatedWorkerError
from sklearn.utils.parallel import Parallel, delayed  # these carry its settings to the workers

from feeder_rbf._errors import InputError, setting
from feeder_rbf._results import Note, Progress, as_notes
from feeder_rbf.comparison import effects, paper
from feeder_rbf.comparison.fitness import fitness
from feeder_rbf.comparison.fitting import Fit, run_fit
from feeder_rbf.comparison.models import AVERAGE, FLAT, PRODUCT, Model
from feeder_rbf.comparison.provenance import versions
from feeder_rbf.comparison.ranking import DECIDING_SCORE, Judge, add_history_gains
from feeder_rbf.comparison.results import Comparison, Data, score_table
from feeder_rbf.comparison.splits import LATER, WITH_HISTORY, Split, Test
from feeder_rbf.comparison.verdict import Verdict
from feeder_rbf.panel.panel import Panel

Fits = dict[tuple[str, Split], Fit]


def fit_all(
    panel: Panel,
    tests: list[Test],
    models: list[Model],
    jobs: int | None,
    progress: Progress | None,
) -> Fits:
    """Fit each model once to each of its splits. The first trial also shows what it learned."""
    grids, tasks = effects.make_grids(panel), {}
    probed = [split for split in tests[0].splits if split.trial == 0]
    for model, test in product(models, tests):
        for split in test.splits if model.enters(test) else ():
            asked = grids if split in probed and model.name not in (FLAT, AVERAGE) else None
            tasks[model.name, split] = delayed(run_fit)(model, panel, split, asked)
    parallel = Parallel(
        jobs,
        return_as="generator",
        batch_size=1,
        pre_dispatch="4 * n_jobs",
        # Ctrl-C reaches the workers too. This process ends them, so they need print nothing.
        initializer=signal.signal,
        initargs=(signal.SIGINT, signal.SIG_IGN),
    )
    fits: Fits = {}
    try:
        for key, fit in zip(tasks, parallel(tasks.values()), strict=True):
            fits[key] = fit
            if progress is not None:
                progress(len(fits), len(tasks))
    except TerminatedWorkerError as error:
        raise InputError(
            "A worker process was ended midway, most likely for want of memory."
            f" Run fewer fits at once with {setting('jobs')}, or fewer models"
            f" with {setting('models')}."
        ) from error
    return fits


def gather(
    panel: Panel,
    tests: list[Test],
    models: list[Model],
    fits: Fits,
    data: Data,
    options: dict[str, Any],
    notes: list[str],
) -> Comparison:
    def fits_in(test: Test) -> dict[str, list[Fit]]:
        entrants = (model.name for model in models if model.enters(test))
        return {name: [fits[name, split] for split in test.splits] for name in entrants}

    seed, score = int(options.pop("seed")), DECIDING_SCORE[panel.roles.loss]
    described = {model.name: model.description for model in models}
    judged = {test.name: Judge(panel, test, seed).rank(fits_in(test)) for test in tests}
    if WITH_HISTORY in judged:
        add_history_gains(judged[WITH_HISTORY], judged[LATER], score)
    rankings = [it.ranking for it in judged.values()]
    first, first_fits = judged[tests[0].name], fits_in(tests[0])
    probes = {
        result.model: found
        for result in first.ranking.finished
        if (found := [fit.probes for fit in first_fits[result.model] if fit.probes])
    }
    examples = [own[0] for name, own in first_fits.items() if first.ranking.of(name)]
    learned = effects.combine(panel, effects.make_grids(panel), probes)
    fit_to_use, paragraphs = None, Verdict(rankings, described, score, learned).paragraphs()
    if PRODUCT in described:
        fit_to_use, opening = fitness(judged, score)
        paragraphs.insert(0, opening)
    all_notes = as_notes([*data.notes, *notes, *(it for it in paragraphs if isinstance(it, Note))])
    return Comparison(
        table=score_table(rankings, score),
        notes=all_notes,
        fit_to_use=fit_to_use,
        verdict=list(map(str, paragraphs)),
        deciding_score=score,
        models=described,
        tests=rankings,
        paper_table=paper.paper_table(first_fits, first),
        orderings=paper.orderings(first, score),
        searches=[fit.search for fit in examples if fit.search],
        effects=learned,
        rules=next((fit.rules for fit in examples if fit.rules), None),
        data=replace(data, notes=[it.shown for it in all_notes if it not in paragraphs]),
        options=options,
        seed=seed,
        versions=versions(),
    )
