"""The examples in the docs run as they stand."""

import re
import shlex

import pytest
from support import ROOT

import modelc

pytestmark = pytest.mark.slow

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)(?: title=(\S+))?\n(.*?)^```", re.MULTILINE | re.DOTALL)


def blocks(page):
    return BLOCK.findall(page.read_text("utf-8"))


@pytest.mark.usefixtures("extensible")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page, cli, tmp_path):
    """A titled block is saved under its title. In a console block, each line shown must start a line of the output."""
    namespace = {}
    for language, title, text in blocks(page):
        if title:
            (tmp_path / title).write_text(text, "utf-8")
        elif language == "wlm":
            (tmp_path / "example.wlm").write_text(text, "utf-8")
            modelc.compile("example.wlm").write("example.lp")
        elif language == "python":
            exec(text, namespace)
        elif language == "console":
            for command, shown in re.findall(r"^\$ modelc (.*)\n((?:(?!\$ ).*\n)*)", text, re.MULTILINE):
                run = cli(*shlex.split(command))
                printed = [" ".join(line.split()) for line in (run.out + run.err).splitlines()]
                assert run.status < 2 or "error" in shown, run.err
                for line in (" ".join(line.removesuffix("...").split()) for line in shown.splitlines()):
                    assert any(other.startswith(line) for other in printed), (command, line)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(
        r"\]\(([^)#:]+)[^)]*\)", re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.DOTALL)
    )
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in PAGES[0].read_text("utf-8")] == []
