"""How much capacity or buffer, or how many servers, the traffic needs."""

from trafficlab.planning.asking import plan
from trafficlab.planning.link.result import Plan
from trafficlab.planning.pool.result import ServerPlan

__all__ = ["Plan", "ServerPlan", "plan"]
