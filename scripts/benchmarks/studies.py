"""The four papers' claims against our results (about 35 CPU-minutes).

Set FEEDER_RBF_STUDY_RUNS to a folder to keep the finished runs, and to resume from them.
"""

import os
import tempfile
from pathlib import Path

from feeder_rbf.moea.studies import dnesa, dops, moes, paes
from feeder_rbf.moea.studies.runs import Effort, Runner
from feeder_rbf.report.study import as_text
from scripts.benchmarks._common import print_markdown

_STUDIES = [  # what to run, at what effort, and which tables to print beside the claims
    (paes.study, paes.PAPER, []),
    (dnesa.convergence_study, dnesa.PAPER, ["summary"]),
    (moes.study, Effort(runs=10, evaluations=240_000), ["summary"]),
    (dops.study, dops.PAPER, ["anova_zdt6", "models"]),
]


def run() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        runner = Runner(Path(os.environ.get("FEEDER_RBF_STUDY_RUNS", scratch)), n_jobs=-1)
        for study, effort, shown in _STUDIES:
            findings = study(effort, runner)
            print(f"### {findings.title}\n\n{findings.settings[0]}\n")
            claims = findings.claims_table().to_numpy()
            print_markdown(["Published claim", "Our result", "Verdict"], claims)
            for name in shown:
                table = as_text(findings.tables[name].rows)
                print_markdown(table.header, table.rows)
