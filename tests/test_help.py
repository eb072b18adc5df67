"""Shift-Tab is the manual: every public name has a whole numpydoc docstring."""

import inspect
import re
from importlib import import_module

import pytest
from numpydoc.docscrape import NumpyDocString

import trafficlab as tl
from tests.compatibility.options import public_callables
from tests.compatibility.results import MAKERS, result
from tests.compatibility.surface import MODULES, members

CALLABLES = public_callables()
RESULTS = {type(result(label)) for label in MAKERS}
ERRORS = (tl.Cancelled, tl.TrafficLabError, tl.TrafficLabWarning)
PUBLIC = {getattr(each, "__func__", each) for each in (*CALLABLES.values(), *RESULTS, *ERRORS)}
WIDGETS = [getattr(tl.widgets, name) for name in tl.widgets.__all__]
WIDGET_METHODS = {
    method
    for cls in WIDGETS
    for name, _ in members(cls)
    if inspect.isfunction(method := getattr(cls, name, None))
}


def each_of(values):
    ordered = sorted(values, key=lambda each: (each.__module__, each.__qualname__))
    return pytest.mark.parametrize("value", ordered, ids=lambda each: each.__qualname__)


def parameters(value):
    """What a caller can pass, by the names under which numpydoc lists it."""
    if inspect.isclass(value) and issubclass(value, Exception | float | str | list):
        return {}
    stars = {inspect.Parameter.VAR_POSITIONAL: "*", inspect.Parameter.VAR_KEYWORD: "**"}
    return {
        stars.get(each.kind, "") + name: each
        for name, each in inspect.signature(value).parameters.items()
        if name not in ("self", "cls") and not name.startswith("_")
    }


def entries(section):
    return {name.strip(): entry for entry in section for name in entry.name.split(",")}


def faults(value):
    """What is wrong with the account of the parameters."""
    doc, wanted = NumpyDocString(inspect.cleandoc(value.__doc__ or "")), parameters(value)
    given = entries(doc["Parameters"])
    # A result is read and not built, so its fields are listed as attributes.
    listed = given or (entries(doc["Attributes"]) if value in RESULTS else {})
    found = [f"{name} is undocumented" for name in wanted if name not in listed]
    found += [f"{name} is no parameter" for name in given if name not in wanted]
    for name in given.keys() & wanted.keys():
        entry, default = given[name], wanted[name].default
        stated = re.search(r"default (.*)$", entry.type)
        if not "".join(entry.desc).strip() or not (entry.type or name[0] == "*"):
            found.append(f"{name} needs a type and a description")
        if stated and stated[1] != repr(default).replace("'", '"'):
            found.append(f"{name} has the default {default!r}")
        if bool(stated or "optional" in entry.type) == (default is inspect.Parameter.empty):
            found.append(f"{name} misstates whether it may be left out")
    return found


def test_the_check_finds_each_fault():
    def sample(n, seed=None, method="exact", rate=1.0):
        """Draw.

        Parameters
        ----------
        seed : int
            Decides the sample.
        method : str, default "fast"
            How.
        rate : float, default 1.0
        old : int
            Gone.
        """

    assert sorted(faults(sample)) == [
        "method has the default 'exact'",
        "n is undocumented",
        "old is no parameter",
        "rate needs a type and a description",
        "seed misstates whether it may be left out",
    ]


@each_of(PUBLIC | WIDGET_METHODS)
def test_every_parameter_is_documented_with_its_default(value):
    assert faults(value) == []


@each_of(PUBLIC)
def test_everything_has_an_example_and_says_what_it_returns(value):
    doc = NumpyDocString(inspect.cleandoc(value.__doc__))
    assert doc["Summary"] and any(line.startswith(">>>") for line in doc["Examples"])
    if not inspect.isclass(value) and value.__annotations__["return"] != "None":
        assert doc["Returns"]


def test_every_public_property_says_what_it_is():
    classes = {each for each in PUBLIC if inspect.isclass(each)}
    found = {(cls, name): getattr(cls, name, None) for cls in classes for name, _ in members(cls)}
    assert [
        key for key, each in found.items() if isinstance(each, property) and not each.__doc__
    ] == []
    assert all(module.__doc__ for module in MODULES)


def test_the_help_of_fit_lists_every_family_with_its_options():
    parts = re.split(r'^``"([\w-]+)"``', tl.fit.__doc__, flags=re.M)
    listed = dict(zip(parts[1::2], parts[2::2], strict=True))
    for family in tl.models.families():
        for option in family.options_for(tl.Arrivals([0])):
            assert " ".join(str(option).split()) in " ".join(listed[family.name].split())


def test_the_help_of_save_lists_every_format_with_its_options():
    for name in tl.io.SAVE_FORMATS:
        write = import_module(f"trafficlab.io.writers.{name}").write
        words = [
            f'``"{name}"``',
            *(f"``{o}``" for o in list(inspect.signature(write).parameters)[3:]),
        ]
        assert [word for word in words if word not in tl.Arrivals.save.__doc__] == []


def test_the_help_of_load_lists_every_choice():
    assert [
        each for each in (*tl.io.KINDS, *tl.io.UNITS) if f'"{each}"' not in tl.load.__doc__
    ] == []
