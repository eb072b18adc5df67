"""What the course's notebooks share: their traces, their conclusions and their exercises."""

from trafficlab.course.exercise import check
from trafficlab.course.findings import finding
from trafficlab.course.traces import load

__all__ = ["check", "finding", "load"]
