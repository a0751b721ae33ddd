"""The examples of each page run, in order: `python` blocks, and commands in `console` blocks."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = sorted([ROOT / "README.md", *ROOT.glob("docs/*.md")])


def blocks_by_page(language):
    pattern = re.compile(rf"^```{language}\n(.*?)^```", re.S | re.M)
    found = {page.name: pattern.findall(page.read_text("utf-8")) for page in PAGES}
    return {name: blocks for name, blocks in found.items() if blocks}


EXAMPLES, COMMANDS = blocks_by_page("python"), blocks_by_page("console")


@pytest.mark.parametrize("page", EXAMPLES)
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for block in EXAMPLES[page]:
        exec(compile(block, page, "exec"), namespace)


@pytest.mark.parametrize("page", COMMANDS)
def test_commands(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line in "".join(COMMANDS[page]).splitlines():
        finished = cli(line.partition("#")[0].removeprefix("qsim-dpc "))
        assert finished.code == 0, finished.err


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([\w./]*)#?([\w-]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
