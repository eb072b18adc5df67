"""Brings the JSON of an older study up to date.

A step works on JSON alone, so that it stays right when the classes change again.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from trafficlab.planning.pool.erlang import ErlangPool
from trafficlab.planning.traffic import factor_of
from trafficlab.study.values import built, plain

Json = dict[str, Any]


def _to_version_2(saved: Json) -> None:
    """Messages become notices, and plans for links and pools get the same requirements."""
    for key in ("notes", "caveats", "method_caveats", "doubts"):
        if isinstance(saved.get(key), list):
            saved[key] = [
                _notice(text, "note" if key == "notes" else "doubt") for text in saved[key]
            ]
    match saved.get("type"):
        case "curves":
            whose = {"traffic": "traffic", "Poisson": "poisson", "Norros": "norros"}
            saved["shares"] = _mapping({new: saved.pop(old) for new, old in whose.items()})
            saved["sizes"] = saved.pop("values")
        case "requirement":
            others = ("gain", "poisson", "norros", "batches", "at_random")
            saved["others"] = _mapping({name: saved.pop(name) for name in others})
            saved["one_episode"] = (saved.pop("evidence") or {}).get("episodes") == 1
        case "server plan":
            saved["answers"] = [_pool_requirement(saved)]
        case None if {"plan", "arguments"} <= saved.keys():
            plan = saved["plan"]
            plan.pop("for_growth", None)
            growth = [_notice(plan["growth"], "note")] if plan["growth"] else []
            plan["notices"] = [*plan.pop("caveats"), *plan.pop("notes"), *growth]
            plan["growth"] = factor_of(built(saved["arguments"].get("growth", 1)))


def _notice(text: str, kind: str) -> Json:
    return {"type": "notice", "code": "text", "text": text, "kind": kind}


def _mapping(items: Json) -> Json:
    return {"type": "dict", "items": [list(item) for item in items.items()]}


def _pool_requirement(plan: Json) -> Json:
    """What a plan for a pool held in fields of its own, which are taken from it."""
    target, servers, advice = built(plan["target"]), plan.pop("servers"), plan.pop("advice")
    mean, peak = (
        each and ErlangPool(each["load"], each["mean_service"], target)
        for each in plan.pop("erlang")
    )
    *of_trace, own = built(plan.pop("shares")).values()  # a fit's trace comes first
    curves = {"trace": of_trace[0], "traffic": own} if of_trace else {"traffic": own}
    shares = {whose: np.array(list(curve.values())) for whose, curve in curves.items()}
    shares[mean.name] = np.array(list(map(mean.share, own)))
    unconfirmed = "short trace" if advice["need"] > servers else "model"
    return {
        "type": "requirement",
        "sources": 1,
        "value": servers,
        "rate": plan.pop("offered_load"),
        "model": plain(servers if of_trace else math.nan),
        "recommended": math.ceil(advice["need"] * (1 + advice["headroom"]) - 1e-9),
        "advice": advice,
        "basis": "trace" if plan.pop("confirmed") else unconfirmed,
        "others": plain({"erlang": mean.need(), "erlang_peak": peak.need() if peak else math.nan}),
        "curves": {
            "type": "curves",
            "sizes": plain(np.array(list(own))),
            "shares": plain(shares),
            "met": plain({}),
        },
        **{name: plan.pop(name) for name in ("measured", "misjudged", "one_episode")},
    }


UPGRADES: list[Callable[[Json], None]] = [_to_version_2]
"""The first changes each JSON object of version 1 in place, the innermost first, and so on.

A saved class may move, be renamed or gain a field with a default. Any other change needs a step.
"""


def upgrade(value: Any, version: int) -> None:
    """Bring the JSON of an older file up to date, in place."""
    for step in UPGRADES[version - 1 :]:
        _visit(value, step)


def _visit(value: Any, step: Callable[[Json], None]) -> None:
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            _visit(item, step)
    if isinstance(value, dict):
        step(value)
