"""Makes the API reference from the docstrings: a page for each public name.

A name is public if a module's ``__all__`` holds it. A result, which users are given but never
import, is known by the example in its docstring.
"""

import inspect
import pkgutil
import re
from functools import cache, cached_property
from importlib import import_module
from pathlib import Path

from docutils import nodes
from numpydoc.docscrape import NumpyDocString
from sphinx import addnodes

import trafficlab as tl
from trafficlab import course

FOLDER = "docs/reference"


def short(path):
    """A dotted path as users write it."""
    return re.sub(r"^trafficlab\b(?!\.course)", "tl", path)


def parsed(value):
    """The sections of a docstring."""
    return NumpyDocString(inspect.getdoc(value) or "")


@cache
def modules():
    """The public modules."""
    inner = [getattr(tl, name) for name in tl.__all__]
    return [tl, *filter(inspect.ismodule, inner), course]


@cache
def exported():
    """Every public name's value, by its dotted path."""
    return {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in modules()
        for name in sorted(module.__all__, key=str.lower)
        if not inspect.ismodule(getattr(module, name))
    }


@cache
def results():
    """The classes that no module exports but that have an example, by their dotted paths."""
    found = {}
    for each in pkgutil.walk_packages(tl.__path__, "trafficlab."):
        if each.name.endswith("__main__"):
            continue
        for name, cls in inspect.getmembers(import_module(each.name), inspect.isclass):
            if cls.__module__ == each.name and ">>>" in (cls.__doc__ or ""):
                found[f"{each.name}.{name}"] = cls
    return {
        path: cls
        for path, cls in sorted(found.items(), key=lambda item: item[1].__name__)
        if cls not in exported().values()
    }


@cache
def homes():
    """The path under which each name is documented: the first, where one value has several."""
    first = {}
    return {path: first.setdefault(id(v), path) for path, v in (exported() | results()).items()}


def value_of(path):
    """What a dotted path names."""
    return (exported() | results())[path]


def title(path):
    """A name as users write it. A result has no module to write."""
    return value_of(path).__name__ if path in results() else short(path)


def stem(path):
    """A page's file name. Some file systems could not tell ``tl.Fit`` from ``tl.fit``."""
    return title(path) + "-class" * inspect.isclass(value_of(path))


def members(cls):
    """The directive and name of each documented property, and then of each method.

    Only those methods of a widget that have an example are meant for users.
    """
    is_widget = cls.__module__.startswith(("trafficlab.widgets", "trafficlab.study"))
    ours = [base for base in cls.__mro__ if base.__module__.startswith("trafficlab")]
    names = {name for base in ours for name in vars(base)}
    listed = {name.strip() for row in parsed(cls)["Attributes"] for name in row.name.split(",")}
    properties, methods = [], []
    for name in sorted(name for name in names - listed if not name.startswith("_")):
        member = getattr(cls, name, None)
        if isinstance(member, property | cached_property):
            properties.append(("autoproperty", name))
        elif inspect.isroutine(member) and (not is_widget or parsed(member)["Examples"]):
            methods.append(("automethod", name))
    return properties + methods


def opening(value):
    """The first paragraph of a docstring."""
    return " ".join(parsed(value)["Summary"])


def summary(value):
    """The first sentence of a docstring, or a constant's value."""
    if not is_documented(value):
        return f"``{value!r}``".replace("'", '"')
    return re.split(r"(?<=\.) (?=[A-Z`])", opening(value))[0]


def is_documented(value):
    """Whether a value has a docstring of its own, as a constant has not."""
    return callable(value) or type(value) in results().values()


def heading(text):
    """A page's title."""
    return f"{text}\n{'=' * len(text)}\n"


def page(path):
    """The page of one name."""
    value = value_of(path)
    module, _, name = path.rpartition(".")
    lines = [heading(title(path)), f".. currentmodule:: {module}\n"]
    if inspect.isclass(value):
        # A result is read and not built, so its constructor is left out.
        lines.append(f".. autoclass:: {name}{'' if parsed(value)['Parameters'] else '()'}\n")
        lines += [f"   .. {directive}:: {member}" for directive, member in members(value)]
    elif callable(value):
        lines.append(f".. autofunction:: {name}")
    else:
        kind = f" See ``{type(value).__name__}``." if is_documented(value) else ""
        lines.append(f".. data:: {name}\n\n   {summary(value)}{kind}")
    return "\n".join(lines) + "\n"


def listing(name, introduction, paths):
    """A page with a table of names, which holds their pages."""
    lines = [heading(name), introduction, "", ".. list-table::", "   :class: names\n"]
    for path in paths:
        lines.append(f"   * - :py:obj:`{title(path)} <{homes()[path]}>`")
        lines.append(f"     - {summary(value_of(path))}")
    lines += ["", ".. toctree::", "   :hidden:\n"]
    lines += [f"   {stem(path)}" for path in paths if homes()[path] == path]
    return "\n".join(lines) + "\n"


def pages():
    """The text of every page, by its file's stem."""
    texts = {stem(path): page(path) for path in homes().values()}
    for module in modules():
        name = module.__name__
        paths = [path for path in exported() if path.rpartition(".")[0] == name]
        texts[f"module-{short(name)}"] = listing(short(name), f".. automodule:: {name}", paths)
    about = "Functions and methods return these. You read them, and need not import or build them."
    return texts | {"results": listing("Results", about, results())}


def write_pages(app):
    """Write the pages among the sources. Git ignores them."""
    folder, texts = Path(app.srcdir, FOLDER), pages()
    folder.mkdir(exist_ok=True)
    for old in folder.glob("*.rst"):
        if old.stem not in texts:
            old.unlink()
    for name, text in texts.items():
        file = folder / f"{name}.rst"
        if not file.exists() or file.read_text("utf-8") != text:  # or Sphinx would read it again
            file.write_text(text, "utf-8")


def fill(app, docname, source):
    """List the modules in place of ``<!-- reference -->``."""
    if docname == "docs/api":
        about = {f"module-{short(m.__name__)}": opening(m) for m in modules()}
        about["results"] = "What the functions return, such as a `Ranking` or a `Plan`."
        rows = [f"| [](reference/{name}.rst) | {text} |" for name, text in about.items()]
        table = ["| page | holds |", "| --- | --- |", *rows, ""]
        tree = ["```{toctree}", ":hidden:", *(f"reference/{name}" for name in about), "```"]
        source[0] = source[0].replace("<!-- reference -->", "\n".join(table + tree))


@cache
def targets():
    """The documented path of each name as the docs write it, such as ``tl.fit`` or ``Fit``."""
    classes = {
        value_of(path).__name__: home
        for path, home in homes().items()
        if inspect.isclass(value_of(path))
    }
    return classes | {title(path): home for path, home in homes().items()}


def link(name, content):
    """A link to a name's page."""
    return addnodes.pending_xref(
        "", content, refdomain="py", reftype="obj", reftarget=targets()[name]
    )


def link_names(app, doctree):
    """Link code such as ``tl.fit(...)`` on any page, and the classes among parameters' types."""
    for literal in list(doctree.findall(nodes.literal)):
        name = literal.astext().partition("(")[0]
        if name in targets() and isinstance(literal.parent, nodes.paragraph):
            literal.replace_self(link(name, literal.deepcopy()))
    for field in doctree.findall(nodes.field_body):
        for term in field.findall(lambda node: isinstance(node, nodes.classifier | nodes.term)):
            if all(isinstance(child, nodes.Text) for child in term):
                words = re.split(r"([\w.]+)", term.astext())
                term[:] = [
                    link(word, nodes.inline(word, word)) if word in targets() else nodes.Text(word)
                    for word in words
                ]


def setup(app):
    """Sphinx's entry point."""
    app.connect("builder-inited", write_pages)
    app.connect("source-read", fill)
    app.connect("doctree-read", link_names)
    return {"parallel_read_safe": True}
