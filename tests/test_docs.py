"""The manual's code runs, and its links lead somewhere."""

import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

import trafficlab as tl

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NOTEBOOKS = [p for p in (ROOT / "notebooks").rglob("*.ipynb") if "checkpoint" not in p.name]


def code_of(page):
    return "\n".join(re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.S | re.M))


@pytest.mark.parametrize("page", list(filter(code_of, PAGES)), ids=lambda page: page.name)
@pytest.mark.slow
def test_the_code_of_a_page_runs_in_an_empty_folder(page, tmp_path):
    command = [sys.executable, "-X", "utf8", "-c", code_of(page)]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr


def test_every_link_leads_to_a_file():
    texts = {page: page.read_text("utf-8") for page in (*PAGES, ROOT / "notebooks/README.md")}
    for path in NOTEBOOKS:
        cells = nbformat.read(path, 4).cells
        texts[path] = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    links = [
        page.parent / target
        for page, text in texts.items()
        for target in re.findall(r"\]\((?!https?:)([^)#\s]+)[^)]*\)", text)
    ]
    assert len(links) > 20 and [link for link in links if not link.exists()] == []


def test_each_method_of_the_papers_is_in_the_cell_that_the_table_names():
    for section in (ROOT / "docs/papers.md").read_text("utf-8").split("\n## ")[1:]:
        cells = nbformat.read(ROOT / "docs" / re.search(r"\((.*?ipynb)\)", section)[1], 4).cells
        sources = {cell.get("execution_count"): cell.source for cell in cells}
        rows = re.findall(r"\| `([^`]+)`[^|]*\| (\d+) \|", section)
        assert len(rows) >= 7
        for code, number in rows:
            assert re.findall(r"[\w-]+", code)[-1] in sources[int(number)], code


def test_the_manual_names_every_family_and_public_name():
    models, api = ((ROOT / "docs" / name).read_text("utf-8") for name in ("models.md", "api.md"))
    for family in tl.models.families():
        (row,) = re.findall(rf"^\| `{family.name}` \|.*", models, re.M)
        assert all(f"`{option.name}`" in row for option in family.options)
    for module in (tl, tl.charts, tl.datasets, tl.io, tl.models, tl.queueing, tl.stats, tl.widgets):
        assert [name for name in module.__all__ if not re.search(rf"\b{name}\b", api)] == []
