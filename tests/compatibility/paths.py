"""The modules of the package, and the public classes and functions that each defines or exports."""

import inspect
import pkgutil
from importlib import import_module

import trafficlab as tl


def public_names():
    """A name is public if a package exports it, or if its help has an example."""
    paths = [each.name for each in pkgutil.walk_packages(tl.__path__, "trafficlab.")]
    return {path: _names_in(import_module(path)) for path in paths}


def _names_in(module):
    own = {
        name
        for name, value in vars(module).items()
        if getattr(value, "__module__", None) == module.__name__ and name[0] != "_"
        if "Examples\n" in (inspect.getdoc(value) or "")
    }
    return sorted(own | set(getattr(module, "__all__", ())))
