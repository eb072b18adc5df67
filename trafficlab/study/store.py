"""All that a study holds. A store never changes: each method gives the next one."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any

from trafficlab.core.code import Name, call
from trafficlab.core.display import free_name
from trafficlab.core.errors import refusal, unknown
from trafficlab.evaluation.diagnostics import Evidence
from trafficlab.evaluation.fitting import Fit
from trafficlab.evaluation.holdout import lengths_of
from trafficlab.evaluation.queue_error import QueueError
from trafficlab.study.kept import KeptFit, KeptPlan, KeptTrace, Reading
from trafficlab.traces import Arrivals, Series, Traffic, merged
from trafficlab.traces.dates import Date
from trafficlab.traces.streams import same_numbers

_LONGEST_NAME = 40  # display: characters of a trace's name in its label
_CHANGED = "this has changed since, so only the study has the earlier numbers"


@dataclass(frozen=True, eq=False)
class Store:
    """The ``kept`` traces by label, and the labels of those that are shown.

    ``loose`` holds lines of the script that were recorded before there was a trace.
    """

    kept: Mapping[str, KeptTrace] = field(default_factory=dict)
    current: str | None = None
    overlay: str | None = None
    loose: Mapping[str, str] = field(default_factory=dict)

    @property
    def here(self) -> KeptTrace | None:
        """The current trace with its work."""
        return None if self.current is None else self.kept[self.current]

    @property
    def required(self) -> KeptTrace:
        """The same, for an action that needs one."""
        if (kept := self.here) is None:
            raise refusal("no-trace", "There is no trace yet. Load one first.")
        return kept

    @property
    def judged(self) -> dict[tuple[str, str], QueueError]:
        """The errors of fits on other traces, by the fit's variable and the trace's label."""
        return {(fit, k.label): e for k in self.kept.values() for fit, e in k.judged.items()}

    def named(self, label: str) -> KeptTrace:
        """One of the traces."""
        if label not in self.kept:
            raise unknown("trace", label, self.kept)
        return self.kept[label]

    def fit_named(self, variable: str) -> tuple[KeptTrace, KeptFit]:
        """A fit of any trace, with that trace."""
        found = {e.variable: (kept, e) for kept in self.kept.values() for e in kept.entries}
        if variable not in found:
            raise unknown("fit", variable, found)
        return found[variable]

    def changed(self, label: str | None = None, /, **changes: Any) -> Store:
        """With other fields in one trace, which is the current one unless it is named."""
        kept = self.required if label is None else self.kept[label]
        return replace(self, kept={**self.kept, kept.label: replace(kept, **changes)})

    def with_line(self, key: str, source: str, label: str | None = None) -> Store:
        """With a line of the script, in place of any earlier one under the same key."""
        if (label := label or self.current) is None:
            return replace(self, loose={**self.loose, key: source})
        # The line that loads the trace stays first, and any other moves to the end.
        code = {k: line for k, line in self.kept[label].code.items() if k != key or k == "load"}
        return self.changed(label, code={**code, key: source})

    def with_trace(
        self,
        reading: Reading,
        trace: Traffic,
        code: dict[str, str],
        old: KeptTrace | None = None,
        span: tuple[Any, Any] | None = None,
    ) -> Store:
        """Turned to a trace, which takes the place of ``old`` unless that has work."""
        sharing = (kept for kept in self.kept.values() if kept.reading is reading)
        new = next((kept for kept in sharing if kept.code.get("part") == code.get("part")), None)
        held = list(self.kept.values())
        place = len(held)
        if old and old is not new and not old.has_work:
            held.pop(place := held.index(old))
        if new is None:
            ends = f", {_end(span[0], 'start')} to {_end(span[1], 'end')}" if span else ""
            label = free_name(_name_of(reading) + ends, [kept.label for kept in held].count)
            variable = _free_variable("trace", (kept.variable for kept in held))
            held.insert(place, new := KeptTrace(label, variable, reading, trace, code, span=span))
        return Store({kept.label: kept for kept in held}, new.label, self.overlay)

    def with_reading(self, reading: Reading, line: str) -> Store:
        """Turned to what ``line`` loaded. It replaces an earlier reading that has no work."""
        store, nearest = self, list(filter(None, [self.here, *reversed([*self.kept.values()])]))
        for kept in (each for each in nearest if each.code["load"] == line):
            if same_trace(kept.reading.whole, reading.whole):
                return self.with_trace(kept.reading, kept.reading.whole, {"load": line})
            store = store.with_line("load", f"{line}  # {_CHANGED}", kept.label)
        same = (store.kept[k.label] for k in nearest if _same_file(k.reading, reading))
        unused = next((kept for kept in same if not kept.has_work), None)
        return store.with_trace(reading, reading.whole, {"load": line}, unused)

    def with_part(self, start: float | Date | None, stop: float | Date | None) -> Store:
        """Turned to a part of the current trace's whole, or to all of it again."""
        kept = self.here
        if kept is None or not isinstance(whole := kept.reading.whole, Arrivals | Series):
            raise refusal("no-trace", "A part is chosen from one trace. Load one first.")
        code = {"load": kept.code["load"]}
        if (start, stop) == (None, None):
            return self.with_trace(kept.reading, whole, code, kept)
        code["part"] = f"trace = {call('trace.between', start, stop)}"
        return self.with_trace(kept.reading, whole.between(start, stop), code, kept, (start, stop))

    def with_traces_of(self, other: Store) -> Store:
        """With another store's traces too, under names that are free."""
        kept = dict(self.kept)
        for each in other.kept.values():
            label = free_name(each.label, kept.get)
            variable = _free_variable("trace", (taken.variable for taken in kept.values()))
            kept[label] = replace(each, label=label, variable=variable)
        return replace(self, kept=kept)

    def without(self, label: str) -> Store:
        """Without a trace, its work, and what refers to either."""
        gone = self.named(label)
        fits = {entry.variable for entry in gone.entries}
        lines = {f"{variable} on {gone.variable}" for variable in gone.judged}
        rest = {
            kept.label: replace(
                kept,
                judged={key: error for key, error in kept.judged.items() if key not in fits},
                code={key: line for key, line in kept.code.items() if key not in lines},
            )
            for kept in self.kept.values()
            if kept is not gone
        }
        current = next(reversed(rest), None) if label == self.current else self.current
        return replace(self, kept=rest, current=current)

    def with_fit(self, fit: Fit, error: QueueError | None) -> tuple[Store, str]:
        """With a fit, and its variable. Fits are deterministic, so a repeated one is kept once."""
        kept = self.required
        for entry in kept.entries:
            if entry.fit.name == fit.name and entry.fit.model == fit.model:
                anew = error and not error.dropped and error.twins != entry.twins
                changes = (
                    {"error": error, "evidence": None} if anew else {"error": entry.error or error}
                )
                return self._with_entry(entry.variable, **changes), entry.variable
        variable = self._free("fit")
        source = call("tl.fit", _sliced(fit, kept, ":{}"), fit.name, **fit.options)
        repeated = any(entry.fit.title == fit.title for entry in kept.entries)
        entry = KeptFit(
            fit, variable, f"{fit.title}, {variable}" if repeated else fit.title, None, error
        )
        store = self.changed(entries=(*kept.entries, entry))
        return store.with_line(variable, f"{variable} = {source}"), variable

    def ticked(self, variable: str, ticked: bool) -> Store:
        """With a fit in the first free color, or in none."""
        entries = self.here.entries if self.here else ()
        taken = {entry.variable: entry.color for entry in entries if entry.color is not None}
        if ticked == (variable in taken):
            return self
        free = next(color for color in count() if color not in taken.values())
        return self._with_entry(variable, color=free if ticked else None)

    def with_evidence(self, entry: KeptFit, found: Evidence) -> Store:
        """With a fit's twins measured, and the line of the script that scores it."""
        known = None if entry.error and entry.error.dropped else entry.error
        store = self._with_entry(entry.variable, evidence=found, error=known or found.error)
        key, line = (
            f"{entry.variable} error",
            f"{entry.variable}.queue_error(twins={entry.twins}, seed=0)",
        )
        if lengths_of(entry.fit.trace) != lengths_of(self.required.trace):
            scored = _sliced(entry.fit, self.required, "{}:") if known else Name("trace")
            line = call("tl.queue_error", scored, Name(entry.variable), twins=entry.twins, seed=0)
        unchanged = not found.error or self.required.code.get(key) == line
        return store if unchanged else store.with_line(key, line)

    def with_plan(self, new: KeptPlan, source: str) -> Store:
        """With a plan, which gets its variable here. It replaces one with the same arguments."""
        plans, asked = self.required.plans, (new.source, new.arguments)
        same = (old.variable for old in plans if (old.source, old.arguments) == asked)
        name = next(same, None) or self._free("plan")
        plans = (*(old for old in plans if old.variable != name), replace(new, variable=name))
        return self.changed(plans=plans).with_line(name, f"{name} = {source}")

    def _with_entry(self, variable: str, **changes: Any) -> Store:
        entries = self.required.entries
        return self.changed(
            entries=tuple(replace(e, **changes) if e.variable == variable else e for e in entries)
        )

    def _free(self, stem: str) -> str:
        """Fits and plans are numbered through all traces. Each has a line under its variable."""
        return _free_variable(stem, (key for kept in self.kept.values() for key in kept.code))


def _sliced(fit: Fit, kept: KeptTrace, form: str) -> Name | list[Name]:
    """The trace in the script, cut as ``form`` says where a holdout left the fit only a part."""
    if (lengths := lengths_of(fit.trace)) == lengths_of(kept.trace):
        return Name("trace")
    if not isinstance(kept.trace, tuple):
        return Name(f"trace[{form.format(*lengths)}]")
    return [Name(f"trace[{stream}][{form.format(n)}]") for stream, n in enumerate(lengths)]


def _free_variable(stem: str, taken: Iterable[str]) -> str:
    """The first of ``stem1``, ``stem2`` and so on that is not taken."""
    used = set(taken)
    return next(name for number in count(1) if (name := f"{stem}{number}") not in used)


def _name_of(reading: Reading) -> str:
    name = reading.whole.name if reading.path is None else os.path.basename(reading.path)
    name = " ".join(str(name).split()) or "trace"
    if isinstance(where := reading.options.get("where"), dict):
        name = " ".join([name, *map(str, where.values())])
    if isinstance(reading.whole, Series) and isinstance(column := reading.options.get("size"), str):
        name = f"{name} {column}"
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[: half - 1]}…{name[-half:]}"


def _end(end: float | Date | None, otherwise: str) -> str:
    if isinstance(end, int | float):
        return f"{end:g}"
    return otherwise if end is None else str(end)


def same_trace(one: Traffic, other: Traffic) -> bool:
    """Whether two traces have the same numbers and the same date."""
    return same_numbers(one, other) and merged(one).start == merged(other).start


def _same_file(one: Reading, other: Reading) -> bool:
    """Whether both read the same content, and not two different series out of it."""
    for option in ("where", "size")[: 1 + isinstance(other.whole, Series)]:
        first, second = (each.options.get(option) for each in (one, other))
        if first and second and first != second:
            return False
    if one.path is None or other.path is None or str(one.path) != str(other.path):
        return False
    return (one.content, one.stamp) == (other.content, other.stamp)
