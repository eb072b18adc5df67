"""The manual's code prints what it shows, its links lead somewhere, and the site is whole."""

import json
import os
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import nbformat
import pytest
from PIL import Image

import trafficlab as tl
from tests.compatibility.results import MAKERS, result
from tests.compatibility.surface import MODULES, PINNED

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
NOTEBOOKS = [p for p in (ROOT / "notebooks").rglob("*.ipynb") if "checkpoint" not in p.name]
NUMBER = r"\d+(?:,\d{3})*(?:\.\d+)?"


def blocks_of(page):
    """Each block of Python, with its output if a block of text follows it at once."""
    pattern = r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```)?"
    return re.findall(pattern, page.read_text("utf-8"), re.S | re.M)


def agrees(shown, printed):
    """Whether the words are the same, and the numbers nearly. Three dots stand for any text.

    Another processor rounds otherwise, which can move a fit and its twins a little.
    """
    parts = [re.split(NUMBER, part) for part in " ".join(shown.split()).split("...")]
    pattern = ".*".join(f"({NUMBER})".join(map(re.escape, words)) for words in parts)
    found = re.fullmatch(pattern, " ".join(printed.split()))
    return bool(found) and all(
        float(a.replace(",", "")) == pytest.approx(float(b.replace(",", "")), rel=0.05, abs=0.03)
        for a, b in zip(re.findall(NUMBER, shown), found.groups(), strict=True)
    )


def test_a_shown_output_may_differ_only_in_rounding_and_where_it_has_dots():
    printed = "kpc  ×1.09 ± 0.02\nProvide 847,658 bytes/s."
    assert agrees("kpc ×1.10 ± 0.03 Provide 850,000 bytes/s.", printed)
    assert agrees("kpc ×1.09 ... 847,658 bytes/s.", printed)
    for wrong in ("mwm ×1.09 ...", "kpc ×1.3 ...", "... 647,658 bytes/s.", "kpc ×1.09 ± 0.02"):
        assert not agrees(wrong, printed)


@pytest.mark.parametrize("page", list(filter(blocks_of, PAGES)), ids=lambda page: page.name)
@pytest.mark.slow
def test_the_code_of_a_page_runs_in_an_empty_folder_and_prints_what_is_shown(page, tmp_path):
    codes, outputs = zip(*blocks_of(page), strict=True)
    command = [sys.executable, "-X", "utf8", "-c", "print('\\f')\n".join(codes)]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    for shown, printed in zip(outputs, done.stdout.split("\f"), strict=True):
        assert not shown or agrees(shown, printed), f"The code now prints:\n{printed}"
    if page.stem == "tutorial" and (folder := os.environ.get("TRAFFICLAB_SCREENSHOTS")):
        for path in tmp_path.glob("*.png"):
            picture = Image.open(path).convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE)
            picture.save(Path(folder, f"tutorial-{path.name}"), optimize=True)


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


def test_the_manual_names_every_family_and_the_readme_counts_them():
    models, readme = ((ROOT / name).read_text("utf-8") for name in ("docs/models.md", "README.md"))
    assert [each.name for each in tl.models.families() if f"`{each.name}`" not in models] == []
    assert f"rank {len(tl.models.families())} models" in readme


@pytest.fixture
def extension(monkeypatch):
    """Imports one of the site's Sphinx extensions."""
    monkeypatch.syspath_prepend(ROOT / "docs/sphinx")
    return import_module


def documented(pages):
    """What the reference's directives name, such as ``fit`` and ``Fit.simulate``."""
    found = set()
    for text in pages.values():
        names = re.findall(r"\.\. (?:auto(?:class|function|method|property)|data):: (\w+)", text)
        found |= {*names[:1], *(f"{names[0]}.{member}" for member in names[1:])}
    return found


def test_the_reference_lists_every_public_name_and_has_its_page(extension):
    pages = extension("site_reference").pages()
    assert len({stem.lower() for stem in pages}) == len(pages)  # for macOS and Windows
    for module in MODULES:
        (listing,) = (t for t in pages.values() if f"automodule:: {module.__name__}\n" in t)
        names = {name for name in module.__all__ if getattr(module, name) not in MODULES}
        assert set(re.findall(r"\* - :py:obj:`[\w.]+\.(\w+) <", listing)) == names
        assert names <= documented(pages)


def test_the_reference_has_every_pinned_method_of_a_model_trace_result_or_study(extension):
    pinned = json.loads(PINNED.read_text("utf-8"))
    ends = {".".join(path.split(".")[-2:]) for path, arguments in pinned.items() if arguments}
    methods = {end for end in ends if end[0].isupper()}
    assert len(methods) > 100 and methods - documented(extension("site_reference").pages()) == set()


@pytest.mark.slow
def test_the_reference_has_every_kind_of_result(extension):
    kinds = {type(result(label)).__name__ for label in MAKERS}
    assert kinds - documented(extension("site_reference").pages()) == set()


def test_a_new_family_joins_the_page_of_families_with_its_options(extension, own_registry):
    stages = tl.models.Option("stages", int, "Stages", "Costs $1 | <b>.", 2, low=1, high=100_000)
    shape = tl.models.Option("shape", str, "Shape", "Chosen.", choices=("flat", "steep"))
    family = tl.models.Family("erlang", "Erlang", "Even.", "Me", "counts", print, (stages, shape))
    tl.models.register(family)
    source = [(ROOT / "docs/families.md").read_text("utf-8")]
    extension("site_families").fill(None, "docs/families", source)
    sections = dict(re.findall(r"^## `([\w-]+)`\n(.*?)(?=^## |\Z)", source[0], re.S | re.M))
    assert set(sections) == {each.name for each in tl.models.families()}
    bins, *rows = re.findall(r"^\| `.*", sections["erlang"], re.M)
    assert bins.startswith("| `bin` |")
    assert rows == [
        r"| `stages` | **Stages.** Costs \$1 \| \<b>. | `2` | a whole number from 1 to 100,000 |",
        '| `shape` | **Shape.** Chosen. | automatic | `"flat"`, `"steep"` |',
    ]


@pytest.mark.slow
def test_the_course_shows_its_equations_on_the_site_with_no_network(chromium, tmp_path):
    """``TRAFFICLAB_SITE`` names a site that is built. Otherwise the course is built alone."""
    site = Path(os.environ.get("TRAFFICLAB_SITE") or tmp_path / "site")
    if not site.exists():
        only = ["-D", "include_patterns=notebooks/**", "-D", "root_doc=notebooks/README"]
        command = [sys.executable, "-m", "sphinx", "-q", *only, "-c", "docs", ".", site]
        subprocess.run(command, cwd=ROOT, check=True, capture_output=True)
    page, outside, equations = chromium.new_page(), [], 0
    page.route(re.compile("^(?!file:)"), lambda r: (outside.append(r.request.url), r.abort()))
    for notebook in NOTEBOOKS:
        page.goto((site / notebook.relative_to(ROOT)).with_suffix(".html").as_uri())
        page.evaluate("window.MathJax?.startup?.promise")
        # MathJax shows a command that it does not know in red.
        wrong = page.locator("[data-mjx-error], [fill=red], .math:not(:has(mjx-container))")
        assert wrong.evaluate_all("all => all.map(e => e.closest('.math').textContent)") == []
        equations += page.locator("mjx-container").count()
    page.close()
    assert equations > 0 and outside == []
