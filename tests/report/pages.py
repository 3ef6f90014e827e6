from feeder_rbf.report.findings import Findings
from feeder_rbf.report.full import write_full_report
from feeder_rbf.study.explaining import explained


def page_of(path, title="T", threshold=None, **results):
    """Write the report of some results, as a run would."""
    return write_full_report(path, explained(Findings(title, **results), threshold))
