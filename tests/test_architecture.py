"""The rules of docs/architecture.md that the layers' contract does not hold."""

import ast
import re
import tomllib
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import grimp

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "trafficlab"
TREES = {path: ast.parse(path.read_text("utf-8")) for path in PACKAGE.rglob("*.py")}
PAGE = (ROOT / "docs/architecture.md").read_text("utf-8")
CONTRACTS = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["importlinter"]


def nodes(tree, *kinds):
    return [node for node in ast.walk(tree) if isinstance(node, kinds)]


def test_imports_have_no_cycle_but_the_declared_lazy_ones():
    """Imports for type checkers count too."""
    graph = grimp.build_graph("trafficlab", cache_dir=None)
    for contract in CONTRACTS["contracts"]:
        for importer, imported in (line.split(" -> ") for line in contract["ignored_imports"]):
            graph.remove_import(importer=importer, imported=imported)
    graph.remove_import(importer="trafficlab.traces.base", imported="trafficlab.charts")
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) == len(TREES)


def test_no_module_uses_the_private_names_of_another():
    found = []
    for path, tree in TREES.items():
        attributes = nodes(tree, ast.Attribute)
        own = {node.name for node in nodes(tree, ast.FunctionDef)}
        own |= {node.attr for node in attributes if isinstance(node.ctx, ast.Store)}
        own |= {ast.unparse(node.target) for node in nodes(tree, ast.AnnAssign)}
        own |= {
            "_asdict",
            "_replace",
            "_make",
            "_getframe",
            "_repr_mimebundle_",
        }  # the libraries' own
        used = [
            a.attr for a in attributes if ast.unparse(a.value) not in ("self", "cls", "super()")
        ]
        used = [name for name in used if name not in own]
        used += [alias.name for node in nodes(tree, ast.ImportFrom) for alias in node.names]
        found += [(path.name, name) for name in used if re.match(r"_(?!_)", name)]
    assert found == []


def test_no_two_classes_share_a_name():
    names = Counter(node.name for tree in TREES.values() for node in nodes(tree, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_every_tuning_constant_says_where_it_came_from():
    """By a comment on its line or above it, or by a docstring below it."""
    found = []
    for path, tree in TREES.items():
        if path.relative_to(PACKAGE).parts[0] not in ("stats", "queueing", "models", "evaluation"):
            continue
        lines = [*path.read_text("utf-8").splitlines(), ""]
        for node in filter(lambda node: isinstance(node, ast.Assign), tree.body):
            value = ast.unparse(node.value)
            explained = lines[node.lineno - 2][:1] == "#" or "# " in lines[node.lineno - 1]
            if re.fullmatch(r"[-+*/<(), .\de]+", value) and not explained:
                found += [(path.name, lines[node.lineno - 1])] * (lines[node.end_lineno][:1] != '"')
    assert found == []


def test_the_page_names_every_layer_and_only_files_that_exist():
    layers = {path.name for path in PACKAGE.iterdir() if (path / "__init__.py").exists()}
    assert set(re.findall(r"`(\w+)`", "".join(re.findall(r"^\| `[^|/.]*\|", PAGE, re.M)))) >= layers
    paths = re.findall(r"`(?!build/)([\w/]+/[\w.]*)`", PAGE)  # a fresh clone has built nothing
    assert len(paths) > 20
    assert [
        path for path in paths if not ((PACKAGE / path).exists() or (ROOT / path).exists())
    ] == []
    packages = {path.parent for path in TREES if path.parent.parent == PACKAGE / "models"}
    assert [path.name for path in packages if f"models/{path.name}/" not in PAGE] == []
    for path, name in re.findall(r"`([\w/]+\.py)`: `(\w+)`", PAGE):
        assert name in {
            node.name for node in nodes(TREES[PACKAGE / path], ast.FunctionDef, ast.ClassDef)
        }
