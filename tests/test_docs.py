"""Run the manual's examples, and follow its links."""

import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest

import feeder_rbf
from scripts import make_reference

ROOT = Path(__file__).parent.parent
README, TUTORIAL = ROOT / "README.md", ROOT / "docs" / "getting-started.md"
PAGES = [
    README,
    ROOT / "CHANGELOG.md",
    ROOT / "data" / "README.md",
    *sorted((ROOT / "docs").glob("*.md")),
]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def name_of(page):
    return str(page.relative_to(ROOT))


def commands(text):
    return [shlex.split(it, comments=True) for it in text.replace("\\\n", " ").splitlines()]


def commands_of(page):
    blocks = BLOCK.findall(page.read_text())
    return [it for language, text in blocks if language == "sh" for it in commands(text)]


def run_examples(page, cli):
    """Run a page's blocks in order, in this process. A file block starts with `# NAME.ext`."""
    names = {"__name__": "examples"}
    for language, text in BLOCK.findall(page.read_text()):
        if language == "python":
            exec(compile(text, f"an example in {page.name}", "exec"), names)
        elif language == "sh":
            for program, *arguments in commands(text):
                done = cli(*arguments)
                assert (program, done.code) == ("feeder-rbf", 0), f"{page.name}: {done.err}"
        elif named := re.match(rf"# (\S+\.{language})\n", text):
            Path(named[1]).write_text(text[named.end() :])


def test_examples_run(cli, tmp_path, monkeypatch):
    """Each page starts from a copy of the tutorial's folder, so the sample's study runs once."""
    start = tmp_path / "start"
    for folder in ("data", "models"):
        shutil.copytree(ROOT / folder, start / folder)
    monkeypatch.chdir(start)
    run_examples(TUTORIAL, cli)
    planned = feeder_rbf.read_table("results/results.xlsx", sheet="Schedule")
    assert planned["remedy"].nunique() > 1
    assert (planned["benefit"] > 0).any()
    for page in PAGES:
        if page not in (README, TUTORIAL):
            monkeypatch.chdir(shutil.copytree(start, tmp_path / page.stem))
            run_examples(page, cli)


def test_the_readme_has_only_commands_that_the_tutorial_runs():
    tried = commands_of(TUTORIAL)
    assert commands_of(README)
    assert [it for it in commands_of(README) if it not in tried] == []


def test_the_samples_study_is_what_init_guesses_with_choices_added():
    guessed = feeder_rbf.init(ROOT / "data" / "raw").text
    guessed = tomllib.loads(re.sub(r'"[^"\n]*?raw/', '"raw/', guessed))
    kept = tomllib.loads((ROOT / "data" / "study.toml").read_text())
    for section, keys in guessed.items():
        assert {key: kept[section].get(key) for key in keys} == keys


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", BLOCK.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    return re.findall(r"\]\((?!https?:)([^)]+)\)", BLOCK.sub("", page.read_text()))


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for link in links(page):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    assert set(map(name_of, PAGES[1:])) - set(links(README)) == set()


def test_the_reference_is_current():
    written = make_reference.PAGE.read_text(encoding="utf-8")
    assert written == make_reference.page(), "Run: python -m scripts.make_reference"


def test_every_public_name_is_in_the_manual():
    listed = make_reference.PAGE.read_text(encoding="utf-8").partition(make_reference.MARK)[0]
    assert set(feeder_rbf.__all__) - set(re.findall(r"\w+", listed)) == set()
    engine = listed + (ROOT / "docs" / "engine.md").read_text()
    assert set(feeder_rbf.moea.__all__) - set(re.findall(r"\w+", engine)) == set()
