"""DNESA's time against the number of workers."""

from feeder_rbf.moea.studies import workers
from feeder_rbf.report.study import as_text
from scripts.benchmarks._common import print_markdown


def run() -> None:
    findings = workers.time_workers(workers.PAPER)
    print(findings.settings[0], end="\n\n")
    print_markdown(["Published claim", "Our result", "Verdict"], findings.claims_table().to_numpy())
    table = as_text(findings.tables["workers"].rows)
    print_markdown(table.header, table.rows)
