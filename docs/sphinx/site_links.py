"""A repository browser lists a linked folder. On the site, such a link leads to a page."""

import posixpath

from sphinx import addnodes

FOLDERS = {
    "docs/how-to": ("docs/index", "how-to-guides"),
    "notebooks": ("notebooks/README", None),
    "notebooks/solutions": ("docs/solutions", None),
}


def lead_to_pages(app, doctree):
    """Point each link to one of ``FOLDERS`` at the page that lists it."""
    here = posixpath.dirname(app.env.docname)
    for link in doctree.findall(addnodes.pending_xref):
        folder = posixpath.normpath(posixpath.join(here, link["reftarget"]))
        if link["reftype"] == "myst" and folder in FOLDERS:
            page, heading = FOLDERS[folder]
            link.attributes.update(refdomain="doc", reftarget=page, reftargetid=heading)


def setup(app):
    """Sphinx's entry point."""
    app.connect("doctree-read", lead_to_pages)
    return {"parallel_read_safe": True}
