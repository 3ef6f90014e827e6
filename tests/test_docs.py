"""Run the manual's examples, and follow its links."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
import typer

import feeder_rbf
from feeder_rbf.cli import app

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
PAGES_WITH_EXAMPLES = [page for page in PAGES if re.search("```(sh|python)\n", page.read_text())]


def name_of(page):
    return page.stem


@pytest.mark.parametrize("page", PAGES_WITH_EXAMPLES, ids=name_of)
def test_examples_run(page, cli, tmp_path, monkeypatch):
    """Run a page's blocks in order, in this process. A file block starts with `# NAME.ext`."""
    for folder in ("data", "models"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "examples"}
    for language, text in BLOCK.findall(page.read_text()):
        if language == "python":
            exec(text, names)
        elif language == "sh":
            for line in text.replace("\\\n", " ").splitlines():
                program, *arguments = shlex.split(line, comments=True)
                done = cli(*arguments)
                assert (program, done.code) == ("feeder-rbf", 0), done.err
        elif named := re.match(rf"# (\S+\.{language})\n", text):
            Path(named[1]).write_text(text[named.end() :])


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", BLOCK.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", BLOCK.sub("", page.read_text())):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def public_names():
    yield from feeder_rbf.__all__
    yield from feeder_rbf.moea.__all__
    for name, command in typer.main.get_command(app).commands.items():
        yield name
        yield from (flag for option in command.params for flag in option.opts if flag[0] == "-")


def test_every_public_name_and_option_is_in_the_manual():
    words = set(re.findall(r"[\w-]+", "\n".join(page.read_text() for page in PAGES)))
    assert set(public_names()) - words == set()
