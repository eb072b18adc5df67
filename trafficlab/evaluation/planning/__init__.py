"""How much capacity or buffer the traffic needs."""

from trafficlab.evaluation.planning.planner import plan
from trafficlab.evaluation.planning.result import Plan

__all__ = ["Plan", "plan"]
