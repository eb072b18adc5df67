"""The public names and their arguments. ``python -m tests.compatibility.surface`` pins new ones."""

import inspect
import json
from pathlib import Path

from trafficlab.evaluation.planning import Plan, ServerPlan

import trafficlab as tl
from trafficlab import course
from trafficlab.evaluation.capacity_error import CapacityError
from trafficlab.evaluation.holdout import Holdout
from trafficlab.evaluation.queue_error import QueueError
from trafficlab.evaluation.ranking import Ranking
from trafficlab.evaluation.scorecard import Scorecard
from trafficlab.queueing.atm import Multiplexer
from trafficlab.queueing.fifo import Queue
from trafficlab.queueing.pool import PoolQueue
from trafficlab.queueing.solved import Solution
from trafficlab.stats.cycles import Cycles
from trafficlab.stats.hurst import Hurst

PINNED = Path(__file__).with_name("api.json")
MODULES = (tl, course, tl.charts, tl.datasets, tl.io, tl.models, tl.queueing, tl.stats, tl.widgets)
MODULES += (tl.study,)
WITH_TRAITS = ("trafficlab.widgets", "trafficlab.study")  # only some of their members are public
RESULTS = (Holdout, Hurst, Multiplexer, Plan, Queue, QueueError, Ranking, Scorecard, Solution)
RESULTS += (CapacityError, Cycles, PoolQueue, ServerPlan)
STUDY = ("trace", "fits", "script", "fit", "compare", "cancel", "wait")
STUDY += ("traces", "plans", "plan", "judge_on", "select", "remove", "trace_of", "save", "to_bytes")
STUDY += ("choose_part", "load_dataset", "load_file", "diagnostics", "doubts", "ticked", "writes")
STUDY += ("notices",)


def arguments(function):
    """Such as ``n seed= * method=``: an equals sign marks a default, and ``*`` keywords only."""
    words = []
    for each in inspect.signature(function).parameters.values():
        if each.kind is each.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        stars = {each.VAR_POSITIONAL: "*", each.VAR_KEYWORD: "**"}.get(each.kind, "")
        words.append(f"{stars}{each.name}{'' if each.default is each.empty else '='}")
    return " ".join(word for word in words if word != "self")


def members(cls):
    ours = [base for base in cls.__mro__ if base.__module__.startswith("trafficlab")]
    names = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    for name in sorted(name for name in names if not name.startswith("_")):
        member = getattr(cls, name, None)
        yield name, arguments(member) if callable(member) else ""


def surface():
    found = {}
    for module in MODULES:
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            is_error = inspect.isclass(value) and issubclass(value, BaseException)
            found[path] = arguments(value) if callable(value) and not is_error else ""
            if inspect.isclass(value) and not value.__module__.startswith(WITH_TRAITS):
                found |= {f"{path}.{member}": words for member, words in members(value)}
    for cls in RESULTS:
        found |= {f"{cls.__name__}.{member}": words for member, words in members(cls)}
    study = dict(members(tl.widgets.Study))
    found |= {f"Study.{member}": study[member] for member in STUDY}
    for family in tl.models.families():
        found[f"fit {family.name}"] = " ".join(["*", *(f"{o.name}=" for o in family.options)])
    return found


if __name__ == "__main__":
    pinned = json.loads(PINNED.read_text("utf-8")) if PINNED.exists() else {}
    PINNED.write_text(json.dumps(surface() | pinned, indent=0, sort_keys=True) + "\n", "utf-8")
