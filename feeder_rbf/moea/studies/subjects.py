"""The problems of a custom study: the package's by name, and a user's from a Python file."""

import hashlib
import re
import runpy
import sys
import traceback
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from feeder_rbf._errors import InputError, did_you_mean
from feeder_rbf.moea.evaluation import assess
from feeder_rbf.moea.problem import Problem
from feeder_rbf.moea.problems import get_problem

_IN_A_FILE = re.compile(r"(.+\.py)(?::(.*))?", re.IGNORECASE)
_N_PROBES = 3


@dataclass(frozen=True)
class Subject:
    name: str
    problem: Problem
    is_own: bool = False
    fingerprint: str = ""


def find_subject(name: str) -> Subject:
    """Return the problem for "zdt1", "FILE.py:NAME", or "FILE.py" if it is called `problem`."""
    if not (parts := _IN_A_FILE.fullmatch(name)):
        return Subject(name.lower(), get_problem(name))
    path = Path(parts[1])
    variable = parts[2] or "problem"
    if not path.is_file():
        raise InputError(f"There is no file {path}.")
    try:
        problem = _load(path, variable)
        return Subject(name, problem, True, _fingerprint(path, problem))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f", line {frame.lineno}" for frame in frames if frame.filename == str(path)]
        raise InputError(f"{path}{''.join(lines[-1:])}: {type(error).__name__}: {error}") from None


def _load(path: Path, variable: str) -> Problem:
    # As for a script. It stays, since workers too must find the modules beside the file.
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.append(folder)
    defined = runpy.run_path(str(path))
    problems = {name: value for name, value in defined.items() if isinstance(value, Problem)}
    if variable not in problems:
        raise InputError(
            f"It has no moea.Problem named {variable!r}.{did_you_mean(variable, problems)} "
            f"Name one after a colon. It has: {', '.join(problems) or 'none'}."
        )
    return problems[variable]


def _fingerprint(path: Path, problem: Problem) -> str:
    """Digest the file, and a few values, which show a change in the code or data that it reads."""
    probes = assess(problem, problem.space.sample(np.random.default_rng(0), _N_PROBES))
    values = np.column_stack([probes.X, probes.F, probes.violation])
    return hashlib.sha256(path.read_bytes() + values.tobytes()).hexdigest()
