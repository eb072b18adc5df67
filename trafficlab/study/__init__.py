"""A study: traces with their fits and plans, the script that repeats them, and their file."""

from trafficlab.study.study import Study

__all__ = ["Study"]
