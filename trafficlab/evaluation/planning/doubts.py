"""The doubts about a plan, which become its caveats."""

from __future__ import annotations

from dataclasses import dataclass, field

from trafficlab.core.display import duration
from trafficlab.core.errors import warn
from trafficlab.evaluation.planning.search import Congestion, is_thin

_BEYOND_ADVICE = 1.1  # judgement: a smaller excess is within that reading's own error


def for_sources(sources: int) -> str:
    """What opens a message about several sources."""
    return f"For {sources:,} sources: " if sources > 1 else ""


@dataclass
class Doubts:
    """Gathers ``caveats`` while a plan is made, so that a refusal issues none."""

    caveats: list[str] = field(default_factory=list)

    def issued(self) -> tuple[str, ...]:
        """Each caveat once, issued as a warning."""
        return tuple(warn(caveat) for caveat in dict.fromkeys(self.caveats))

    def once(self, doubt: str, detail: str) -> None:
        """A sweep gives the detail for its first number of sources; its table has the rest."""
        if not any(caveat.startswith(doubt) for caveat in self.caveats):
            self.caveats.append(f"{doubt} {detail}")

    def coarse_clock(
        self, tick: float, need: str, sources: int = 1, kept: str = "trace.sizes"
    ) -> None:
        """Doubt spread arrivals, which as true batches would have another ``need``."""
        self.once(
            f"The times come from a coarse clock with a tick of {duration(tick)}, so the "
            "arrivals were spread inside their ticks. Shorter bursts cannot be seen.",
            f"{for_sources(sources)}If each tick's arrivals truly come at once, they {need}; "
            f"tl.Arrivals(trace.times, {kept}, tick=0) says that they do.",
        )

    def rush(self, growth: float, need: float, recommended: float, words: str) -> None:
        """Doubt a ``growth`` whose other reading has a far higher ``need``, given in ``words``."""
        if need > _BEYOND_ADVICE * recommended:
            self.caveats.append(
                "Growth was taken to make the traffic faster, which also shortens its bursts. If "
                f"they keep their length and hold {growth:.4g} times as much, as a rush at a fixed "
                f"hour does, the need is {words}."
            )

    def congestion(self, congestion: Congestion | None, sources: int) -> None:
        """Doubt an answer that rests on few episodes, or on none."""
        if congestion is None:
            self.caveats.append(
                f"{for_sources(sources)}The traffic is so regular that its mean rate is enough. "
                "That leaves no room for any change."
            )
        elif congestion.episodes == 1:
            self.caveats.append(
                f"{for_sources(sources)}The answer rests on a single congestion episode. It holds "
                "for this traffic, and says little about the next such episode."
            )
        elif is_thin(congestion):
            self.caveats.append(
                f"{for_sources(sources)}The misses come mostly from about "
                f"{max(int(congestion.effective_episodes), 1)} of {congestion.episodes:.0f} "
                "congestion episodes, so a worse one could move the answer beyond its interval."
            )

    def model(self, measured: str, sources: int = 1) -> None:
        """Doubt a model whose trace needs what is ``measured``, or is too short to say."""
        if not measured:
            doubt = (
                "The trace is too short to check this target, so the model's answer is not "
                "confirmed."
            )
        else:
            doubt = (
                f"The trace itself needs {measured}. The model misjudges "
                "this target, so the recommendation comes from the trace."
            )
        self.caveats.append(for_sources(sources) + doubt)

    def drift(self, change: float) -> None:
        """Doubt traffic whose rate moves steadily by the factor ``change``."""
        if change != 1:
            remedy = (
                "If the rise goes on, allow for it with growth="
                if change > 1
                else "If the fall lasts, plan from the later part"
            )
            self.caveats.append(
                f"The traffic drifts: its rate in the last quarter is {change:.3g} times that in "
                f"the first. {remedy}. If it is part of a daily cycle, plan from whole days."
            )
