"""Checks the answers to the notebooks' exercises."""

from trafficlab.course.exercise import check

__all__ = ["check"]
