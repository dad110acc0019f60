"""The manual's links lead somewhere, and its examples run."""

import doctest
import re
import shlex
from pathlib import Path

import pytest

from daq.rig import load_rig, parse_rig
from heatrig.cli import build_parser
from procedures.plans.model import load_plan
from procedures.plans.validation import check_plan
from tests.procedures.rigs import RIG

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path for path in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))}
each_page = pytest.mark.parametrize("page", PAGES.values(), ids=PAGES)


def blocks(page, *languages):
    found = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)
    return [text for language, text in found if language in languages]


def commands(block):
    lines = re.findall(r"^(?:\$ )?heatrig (\w.*)", block, re.MULTILINE)
    return [shlex.split(re.split(" [>|] ", line)[0], comments=True) for line in lines]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links_lead_somewhere(page):
    broken = []
    for link in re.findall(r"\]\((?!https://)([^) ]+)\)", page.read_text("utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


def test_the_readme_lists_every_page():
    listed = re.findall(r"\(docs/([\w-]+\.md)\)", PAGES["README.md"].read_text("utf-8"))
    assert {*listed, "README.md"} == set(PAGES)


def test_every_command_in_the_manual_is_spelt_right():
    written = [
        line for page in PAGES.values() for block in blocks(page, "sh", "console") for line in commands(block)
    ]
    assert [build_parser(line[0]).parse_args(line).command for line in written] == [
        line[0] for line in written
    ]
    assert len(written) > 20


@pytest.mark.parametrize("name", ["architecture.md", "safety.md"])
def test_the_files_that_a_page_names_are_there(name):
    named = re.findall(r"`((?:\w+/)*(?:\w+\.py|\w+/))`", PAGES[name].read_text("utf-8"))
    folders = (ROOT, ROOT / "tests", ROOT / "tests" / "procedures")
    assert named
    assert [path for path in named if not any((folder / path).exists() for folder in folders)] == []


def test_the_tutorial_up_to_the_bench(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outputs = {}
    for block in blocks(PAGES["tutorial.md"], "toml", "sh"):
        if name := re.match(r"# (\w+\.toml)", block):
            with Path(name[1]).open("a", encoding="utf-8") as file:
                file.write(block)
        for line in commands(block):
            if line[0] not in ("demo", "check", "run") or "--simulate" in line:
                status, outputs[line[0]], errors = cli(*line)
                assert status == 0, errors
    assert "Run finished: 3 points" in outputs["run"]
    assert (Path("points.xlsx").exists(), "My tube" in Path("record.html").read_text("utf-8")) == (True, True)
    assert (Path("paper/figure-nusselt.pdf").exists(), Path("data.zip").exists()) == (True, True)
    assert check_plan(load_rig("rig.toml"), load_plan("loss.toml")) == []


def test_the_python_examples(tmp_path, monkeypatch, engines_on_threads):
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testfile(
        str(PAGES["python-api.md"]), module_relative=False, encoding="utf-8", optionflags=doctest.ELLIPSIS
    )
    assert (outcome.failed, outcome.attempted > 10) == (0, True)


def test_the_safety_pages_tables_fit_a_rig():
    rig = parse_rig(RIG + "".join(blocks(PAGES["safety.md"], "toml")))
    assert (rig.outputs["heartbeat"].role, rig.notices.urls) == ("heartbeat", ("env:LAB_MAIL",))
