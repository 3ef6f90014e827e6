import os
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

pytest_plugins = ["tests.browsers"]

settings.register_profile("quick", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parent.parent


@pytest.fixture(scope="session")
def public_data():
    folder = os.environ.get("FEEDER_RBF_PUBLIC_DATA")
    if not folder:
        pytest.skip("FEEDER_RBF_PUBLIC_DATA does not name the folder of public data")
    return Path(folder).resolve()


@dataclass
class Outcome:
    code: int
    out: str
    err: str


@pytest.fixture
def cli(monkeypatch, capsys):
    """Run `feeder-rbf` in this process. An error that would show a traceback fails the test."""
    from feeder_rbf.cli import main

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["feeder-rbf", *map(str, arguments)])
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capsys.readouterr()
        code = stop.value.code
        return Outcome(1, out, err + code) if isinstance(code, str) else Outcome(code, out, err)

    return run
