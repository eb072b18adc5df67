"""Reading and writing traces. ``tl.load`` and ``trace.save`` do the work; these names help.

``KINDS`` and ``UNITS`` hold the values of ``kind=`` and ``unit=`` in ``tl.load``. ``SAVE_FORMATS``
maps each value of ``format=`` in ``trace.save`` to its file's ending.
"""

from trafficlab.io.captures.flows import Flow, flows
from trafficlab.io.options import KINDS, UNITS
from trafficlab.io.peek import Preview, preview
from trafficlab.io.save import SAVE_FORMATS

__all__ = ["KINDS", "SAVE_FORMATS", "UNITS", "Flow", "Preview", "flows", "preview"]
