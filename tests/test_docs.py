"""The manual describes the product as it is."""

import re
import runpy
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def test_the_reference_is_that_of_the_schemas():
    script = runpy.run_path(str(ROOT / "docs" / "write_reference.py"))
    assert script["PATH"].read_text(encoding="utf-8") == script["reference"](), (
        "Run: make reference"
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if blocks(page, "(?:python|console)")],
    ids=lambda page: page.name,
)
def test_examples_run(page, run):
    for block in blocks(page, "console"):
        for command in re.findall(r"^\$ almplan (.*)", block.replace("\\\n", ""), re.MULTILINE):
            result = run(*shlex.split(command, comments=True))
            assert result.status == (3 if "# exits 3" in command else 0), (command, result.err)
    for block in blocks(page, "python"):
        exec(block, {})
