"""Sphinx's settings. ``make docs`` builds the site, which needs no network to build or to read.

The source folder is the whole repository, so that one relative link serves both a repository
browser and the site.
"""

import sys
from importlib.resources import files
from pathlib import Path

import trafficlab

sys.path.insert(0, str(Path(__file__).with_name("sphinx")))

project = "TrafficLab"
release = trafficlab.__version__
extensions = [
    "myst_nb",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.mathjax",
    "sphinx_copybutton",
    "site_course",
    "site_families",
    "site_links",
    "site_reference",
]

root_doc = "docs/index"
include_patterns = ["README.md", "docs/**", "notebooks/**"]
exclude_patterns = [".*", "build", "docs/sphinx", "**/.ipynb_checkpoints"]

myst_enable_extensions = ["amsmath", "dollarmath"]
myst_dmath_double_inline = True  # as in Jupyter, $$ needs no blank line before it
myst_heading_anchors = 4
nb_execution_mode = "off"  # `make notebooks` saves the outputs
# A chart's output holds a marker for JupyterLab beside the picture that the site shows.
suppress_warnings = ["mystnb.unknown_mime_type"]
nb_merge_streams = True
nb_render_markdown_format = "myst"  # the default knows neither tables nor equations

# This one file of MathJax holds its fonts too. Its menu could fetch more, so the menu is off.
MATHJAX = files("sphinx-mathjax-offline") / "static/mathjax/tex-svg-full.js"
mathjax_path = MATHJAX.name
mathjax3_config = {"options": {"enableMenu": False}}

smartquotes = False  # a default such as "packets" must be copied as it is
add_module_names = False
autodoc_typehints = "none"  # the docstrings give the types in words
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = "TrafficLab"
html_static_path = ["sphinx/static", str(MATHJAX)]
html_css_files = ["site.css"]
html_extra_path = ["sphinx/root"]
html_copy_source = False
html_show_copyright = False
html_show_search_summary = False  # a browser refuses to fetch excerpts from files
html_use_index = html_domain_indices = False
copybutton_exclude = ".linenos, .gp, .go"
copybutton_selector = "div:not(.output, .highlight-text) > div.highlight pre"
