"""What is known of one parameter or derived quantity."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from odefit.base.result import Table, show

FIXED, DETERMINED, UNDETERMINED = "fixed", "determined", "undetermined"
UNBOUNDED_ABOVE, UNBOUNDED_BELOW = "unbounded-above", "unbounded-below"


@dataclass(frozen=True)
class Estimate:
    """A value, its standard error and its 95% interval, in which None is an open end.

    ``status`` says which ends exist, and ``verdict`` says in words what the data cannot tell.
    An ``arbitrary`` value is only where the search stopped, on its way to zero or infinity or along
    a ridge of equally good fits.
    """

    value: float
    stderr: float | None = None
    interval: tuple[float | None, float | None] = (None, None)
    status: str = UNDETERMINED
    verdict: str = ""
    arbitrary: bool = False

    @property
    def _shown(self) -> str | float:
        """The value as a reader should see it."""
        if not self.arbitrary:
            return self.value
        limits = {UNBOUNDED_ABOVE: "→ ∞", UNBOUNDED_BELOW: "→ 0" if self.value >= 0 else "→ −∞"}
        return limits.get(self.status, "arbitrary")

    @classmethod
    def from_dict(cls, saved: Mapping[str, Any]) -> "Estimate":
        low, high = saved["interval"]
        fields = saved["stderr"], (low, high), saved["status"], saved.get("verdict", "")
        return cls(float(saved["value"]), *fields, saved.get("arbitrary", False))


def estimate_table(name: str, title: str, estimates: Mapping[str, Estimate]) -> Table:
    """As numbers, for files and DataFrames."""
    rows = [(key, e.value, e.stderr, *e.interval, e.status) for key, e in estimates.items()]
    return Table(name, (title, "value", "stderr", "lower", "upper", "status"), rows)


def reading_table(
    name: str, title: str, estimates: Mapping[str, Estimate], meanings: Mapping[str, str]
) -> Table:
    """For people."""

    def interval(e: Estimate) -> str:
        low, high = (show(end, 4) for end in e.interval)
        if e.status == FIXED or not (low or high):
            return e.status
        return f"{low} to {high}" if low and high else f"above {low}" if low else f"below {high}"

    rows = [
        (k, e._shown, show(e.stderr, 3), interval(e), meanings.get(k, ""))
        for k, e in estimates.items()
    ]
    width = 5 if any(row[-1] for row in rows) else 4
    columns = (title, "value", "std. error", "95% interval", "meaning")
    return Table(name, columns[:width], [row[:width] for row in rows])


def verdict_blocks(estimates: Mapping[str, Estimate]) -> list[str]:
    """A paragraph of the distinct verdicts, if there are any."""
    verdicts = dict.fromkeys(e.verdict for e in estimates.values() if e.verdict)
    return ["\n".join(verdicts)] if verdicts else []
