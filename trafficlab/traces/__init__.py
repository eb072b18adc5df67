"""The two kinds of trace: events in time, and values at regular steps."""

from trafficlab.traces.arrivals import Arrivals
from trafficlab.traces.series import Series
from trafficlab.traces.streams import Streams, Trace, Traffic, as_traffic, merged

__all__ = ["Arrivals", "Series", "Streams", "Trace", "Traffic", "as_traffic", "merged"]
