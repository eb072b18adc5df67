"""How much capacity or buffer, or how many servers, the traffic needs."""

from trafficlab.evaluation.planning.planner import plan
from trafficlab.evaluation.planning.result import Plan
from trafficlab.evaluation.planning.server_plan import ServerPlan

__all__ = ["Plan", "ServerPlan", "plan"]
