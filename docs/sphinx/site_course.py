"""Prepares the notebooks for readers: numbers in their titles, and no remarks meant for tests."""

import re

from docutils import nodes


def tidy(app, doctree):
    """Number a notebook as its file is numbered, since the course refers to it by that number."""
    if name := re.fullmatch(r"notebooks/(?:solutions/)?0?(\d+[a-z]?)-.*", app.env.docname):
        if title := doctree.next_node(nodes.title):
            title.insert(0, nodes.Text(f"{name[1]}. "))
        for block in doctree.findall(nodes.literal_block):
            block.rawsource = re.sub(r"(?m)^# NBVAL_\w+\n", "", block.astext())
            block[:] = [nodes.Text(block.rawsource)]


def setup(app):
    """Sphinx's entry point."""
    app.connect("doctree-read", tidy, priority=400)  # before Sphinx collects the titles
    return {"parallel_read_safe": True}
