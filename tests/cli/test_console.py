import io
import sys

import pytest

from feeder_rbf.cli.console import working


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(("stream", "is_shown"), [(Terminal, True), (io.StringIO, False)])
def test_a_job_shows_on_a_terminal_alone_and_never_in_the_data(
    stream, is_shown, monkeypatch, capsys
):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", errors := stream())
    with working("Planning"):
        print("feeder,year")
    assert ("Planning" in errors.getvalue()) == is_shown
    assert capsys.readouterr().out == "feeder,year\n"
