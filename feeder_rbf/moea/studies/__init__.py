"""The papers' experiments. Each returns tables and verdicts, and draws nothing."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from feeder_rbf._errors import InputError, setting
from feeder_rbf.moea._checks import check_choice
from feeder_rbf.moea.studies import custom, dnesa, dops, moes, paes, workers
from feeder_rbf.moea.studies.findings import Findings
from feeder_rbf.moea.studies.runs import Effort, Runner
from feeder_rbf.moea.studies.subjects import find_subject

_PUBLISHED = {"paes": paes, "moes": moes, "dops": dops, "dnesa": dnesa, "workers": workers}


@dataclass(frozen=True)
class Experiment:
    perform: Callable[[Effort, Runner], Findings]
    full: Effort
    quick: Effort


def get_study(
    name: str, algorithms: Sequence[str] = (), problems: Sequence[str] = ()
) -> Experiment:
    """Return a paper's study, or the "custom" one of `algorithms` on `problems`."""
    check_choice("study", name, [*_PUBLISHED, "custom"])
    if name == "custom":
        if not (algorithms and problems):
            raise InputError(
                "The custom study needs algorithms and problems, as in: "
                f"{setting('algorithms', 'nsga2,spea2')} {setting('problems', 'zdt1,mine.py')}"
            )
        entrants = dict.fromkeys(algorithm.lower() for algorithm in algorithms)
        subjects = list({subject.name: subject for subject in map(find_subject, problems)}.values())
        return Experiment(partial(custom.study, entrants, subjects), custom.USUAL, custom.QUICK)
    if algorithms or problems:
        raise InputError(
            f"The {name} study has its own algorithms and problems. To choose them, run: "
            "feeder-rbf benchmark custom"
        )
    module = _PUBLISHED[name]
    return Experiment(module.study, module.PAPER, module.QUICK)
