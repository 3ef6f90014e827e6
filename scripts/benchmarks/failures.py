"""The estimator's D2 on unseen feeders of simulated tables, beside peers."""

import numpy as np

from scripts.benchmarks._common import print_markdown
from scripts.benchmarks._feeder_tables import KINDS
from scripts.benchmarks._peers import COUNT_MODELS, GLMS
from scripts.benchmarks._tasks import (
    rbf_learner,
    show_d2,
    simulated_d2,
)

LEARNERS = {"RBF": rbf_learner(), **COUNT_MODELS}
N_TABLES = 10


def _simulated(kind: str) -> list[str]:
    scores = {
        name: np.array([simulated_d2(kind, learner, seed) for seed in range(N_TABLES)])
        for name, learner in LEARNERS.items()
    }
    lead = scores["RBF"] - max((scores[name] for name in GLMS), key=np.mean)
    margin = 2 * lead.std(ddof=1) / np.sqrt(N_TABLES)
    means = [show_d2(values.mean(), 3) for values in scores.values()]
    return [kind, *means, f"{lead.mean():+.3f} ± {margin:.3f}"]


def run() -> None:
    print_markdown(
        ["Simulated table", *LEARNERS, "RBF less the better GLM"], map(_simulated, KINDS)
    )
