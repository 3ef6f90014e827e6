"""Running every fit, gathering what they found, and recording what it takes to repeat them."""

import hashlib
import os
import platform
import signal
from dataclasses import replace
from importlib.metadata import version
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from joblib.externals.loky.process_executor import TerminatedWorkerError
from sklearn.utils.parallel import Parallel, delayed

from feeder_rbf import __version__
from feeder_rbf._errors import InputError, setting
from feeder_rbf._results import Note, Progress, as_notes
from feeder_rbf.comparison import paper
from feeder_rbf.comparison.fitting import Fit, Task, make_grids, pooled_effects, run_task
from feeder_rbf.comparison.models import PRODUCT, Model
from feeder_rbf.comparison.ranking import DECIDING_SCORE, Judge, add_history_gains
from feeder_rbf.comparison.results import Comparison, Data, score_table
from feeder_rbf.comparison.splits import LATER, PAPER, WITH_HISTORY, Split, Test
from feeder_rbf.comparison.verdict import Verdict, fitness
from feeder_rbf.model.features import fit_encoder
from feeder_rbf.panel.intake import left_out
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.values import Labels
from feeder_rbf.tables import Source

Fits = dict[tuple[str, Split], Fit]


def fit_all(
    panel: Panel,
    tests: list[Test],
    models: list[Model],
    jobs: int | None,
    progress: Progress | None,
) -> Fits:
    """Fit each model to each of its splits."""
    tasks = _tasks(panel, tests, models)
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
        found = parallel(delayed(run_task)(task, panel) for task in tasks)
        for done, (task, own) in enumerate(zip(tasks, found, strict=True), start=1):
            for split, fit in zip(task.splits, own, strict=True):
                fits[task.model.name, split] = fit
            if progress is not None:
                progress(done, len(tasks))
    except TerminatedWorkerError as error:
        raise InputError(
            "A worker process was ended midway, most likely for want of memory."
            f" Run fewer fits at once with {setting('jobs')}, or fewer models"
            f" with {setting('models')}."
        ) from error
    return fits


def _tasks(panel: Panel, tests: list[Test], models: list[Model]) -> list[Task]:
    """Join the splits that need the same fit, as the later periods and the first origin do.

    The first trial of the first test also shows what its fits learned.
    """
    grids = make_grids(panel)
    tasks: dict[tuple[str, int | None, bytes], Task] = {}
    for model, test in product(models, tests):
        for split in test.splits if model.enters(test) else []:
            seed = split.seed if model.open_seeds else None
            is_probed = test is tests[0] and split.trial == 0
            is_example = model.name == PRODUCT and split is tests[0].splits[0]
            new = Task(model, [], grids if is_probed else None, is_example or test.name == PAPER)
            task = tasks.setdefault((model.name, seed, split.train_rows.tobytes()), new)
            if split not in task.splits:
                task.splits.append(split)
    return list(tasks.values())


def gather(
    panel: Panel,
    tests: list[Test],
    models: list[Model],
    fits: Fits,
    data: Data,
    options: dict[str, Any],
    notes: list[Note],
) -> Comparison:
    def fits_in(test: Test) -> dict[str, list[Fit]]:
        entrants = (model.name for model in models if model.enters(test))
        return {name: [fits[name, split] for split in test.splits] for name in entrants}

    seed = int(options.pop("seed"))
    score = DECIDING_SCORE[panel.roles.loss]
    described = {model.name: model.description for model in models}
    judged = {test.name: Judge(panel, test, seed).rank(fits_in(test)) for test in tests}
    on_paper = judged.pop(PAPER, None)
    paper_fits = fits_in(tests[-1]) if on_paper else {}
    if WITH_HISTORY in judged:
        add_history_gains(judged[WITH_HISTORY], judged[LATER], score)
    rankings = [judgement.ranking for judgement in judged.values()]
    first = judged[tests[0].name]
    first_fits = fits_in(tests[0])
    probes = {
        result.model: found
        for result in first.ranking.finished
        if (found := [fit.probes for fit in first_fits[result.model] if fit.probes])
    }
    examples = [own[0] for own in (*first_fits.values(), *paper_fits.values())]
    learned = pooled_effects(panel, make_grids(panel), probes)
    fit_to_use = None
    paragraphs = Verdict(rankings, described, score, learned).paragraphs()
    if PRODUCT in described:
        fit_to_use, opening = fitness(judged, score)
        paragraphs.insert(0, opening)
    other_notes = as_notes([*data.notes, *notes])
    warnings = [paragraph for paragraph in paragraphs if paragraph.level == "warning"]
    return Comparison(
        table=score_table(rankings, score),
        notes=(*other_notes, *warnings),
        fit_to_use=fit_to_use,
        verdict=paragraphs,
        deciding_score=score,
        models=described,
        tests=rankings,
        paper_method=on_paper.ranking.method if on_paper else None,
        paper_table=paper.paper_table(paper_fits, on_paper) if on_paper else [],
        orderings=paper.orderings(on_paper, first, score),
        searches=[fit.search for fit in examples if fit.search],
        effects=learned,
        rules=next((fit.rules for fit in examples if fit.rules), None),
        data=replace(data, notes=[note.reworded(note.shown) for note in other_notes]),
        options=options,
        seed=seed,
        versions=versions(),
    )


def describe_data(source: Source, whole: Panel) -> Data:
    """Describe the rows that are compared, and the file that they came from."""
    panel = whole.take(whole.recorded)
    path = Path(source) if isinstance(source, str | os.PathLike) else None
    encoder = fit_encoder(panel)
    feeders = panel.units
    return Data(
        source=path.name if path else None,
        file_sha256=_file_hash(path) if path and path.is_file() else None,  # a pipe is spent
        values_sha256=_values_hash(panel),
        n_rows=len(panel),
        n_feeders=None if feeders is None else len(np.unique(feeders)),
        n_periods=len(np.unique(panel.periods[panel.dated])) if panel.roles.time else None,
        period=panel.calendar.noun,
        target_total=float(panel.counts.sum()),
        exposure_total=float(panel.exposure.sum()),
        left_out=left_out(whole),
        filled=encoder.gaps(panel),
        notes=list(as_notes([*panel.notes, *encoder.notes(panel)])),
    )


def _file_hash(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _values_hash(panel: Panel) -> str:
    """Hash the numbers that the models saw, which are the same however the file was saved."""
    digest = hashlib.sha256()
    columns = (*panel.features.values(), *panel.groups.values(), panel.feeders, panel.times)
    for column in (*columns, panel.counts, panel.exposure):
        values = column.codes if isinstance(column, Labels) else column
        digest.update(np.where(np.isnan(values), np.inf, values).astype("<f8").tobytes())
    return digest.hexdigest()


def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "scipy", "scikit-learn", "pandas")}
    return {"feeder-rbf": __version__, "python": platform.python_version(), **libraries}
