"""What the data cannot tell, in words."""

import math
from collections.abc import Iterator, Mapping

from odefit.base.errors import Notice
from odefit.base.result import listed, show
from odefit.estimation.estimate import (
    DETERMINED,
    UNBOUNDED_ABOVE,
    UNBOUNDED_BELOW,
    UNDETERMINED,
    Estimate,
)
from odefit.estimation.problem import Problem
from odefit.uncertainty.intervals import Finding
from odefit.uncertainty.walk import Outcome

SIDES, LIMITS = ("lower", "upper"), ("0", "∞")
# By whether the lower end exists, and the upper.
STATUSES = {
    (True, True): DETERMINED,
    (True, False): UNBOUNDED_ABOVE,
    (False, True): UNBOUNDED_BELOW,
    (False, False): UNDETERMINED,
}


def estimates(problem: Problem, findings: Mapping[str, Finding]) -> dict[str, Estimate]:
    """Quantities with the same verdict share its sentence, so that a reader meets it once."""
    skewed = [name for name, finding in findings.items() if finding.skewed]
    found = {}
    for name, finding in findings.items():
        low, high = (outcome == Outcome.CLOSED for outcome in finding.outcomes)
        interval = finding.ends[0] if low else None, finding.ends[1] if high else None
        verdict = _skewed(problem, skewed) if finding.skewed else _verdict(problem, name, findings)
        stderr = None if finding.arbitrary else finding.stderr
        status = STATUSES[low, high]
        found[name] = Estimate(finding.value, stderr, interval, status, verdict, finding.arbitrary)
    return found


def _skewed(problem: Problem, names: list[str]) -> str:
    if names[0] in problem.space.free:
        remedy = "profile intervals are given instead"
    else:
        remedy = "the intervals are widened, and --intervals profile may widen them more"
    return f"The quadratic approximation is poor for {listed(names)}: {remedy}."


def _verdict(problem: Problem, name: str, findings: Mapping[str, Finding]) -> str:
    finding = findings[name]
    if group := _ridge(name, findings):
        return (
            f"{listed(group)} only act together, so the data determine none of them. "
            "Fix one to estimate the others."
        )
    sides = [side for side in (0, 1) if finding.outcomes[side] != Outcome.CLOSED]
    reasons = [_reason(problem, name, finding, side) for side in sides]
    if len(sides) == 2:
        given = "; ".join(dict.fromkeys(filter(None, reasons)))
        return f"{name} is undetermined: {given or 'the data bound it on neither side'}."
    if not sides:
        return ""
    found = "no {} bound" if finding.outcomes[sides[0]] == Outcome.OPEN else "no {} bound to trust"
    return f"{name} has {found.format(SIDES[sides[0]])}{': ' * bool(reasons[0])}{reasons[0]}."


def _ridge(name: str, findings: Mapping[str, Finding]) -> list[str]:
    """The parameters that can slide together either way, if this is one of them."""

    def slides(finding: Finding) -> bool:
        return finding.arbitrary and all(finding.partners)

    group = {name} if slides(findings[name]) else set()
    for _ in findings if group else ():
        for other, finding in findings.items():
            linked = {other, *finding.partners[0], *finding.partners[1]}
            if slides(finding) and linked & group:
                group |= {member for member in linked if slides(findings[member])}
    return [member for member in findings if member in group] if len(group) > 1 else []


def _reason(problem: Problem, name: str, finding: Finding, side: int) -> str:
    """Why one end is missing."""
    outcome, end, space = finding.outcomes[side], show(finding.ends[side], 3), problem.space
    if name not in space.free:
        return "" if outcome == Outcome.OPEN else "it is lost or undefined in some plausible fits"
    if outcome == Outcome.ALIASED:
        return f"its profile runs into aliased fits at {end}"
    if outcome == Outcome.BROKEN:
        return "its profile breaks off where the model fails or jumps"
    if space.bounded[side][space.free.index(name)]:
        return f"it reaches {end}, the end of its allowed range"
    how = "fits as well" if finding.arbitrary else "cannot be ruled out"
    simpler = _simpler(problem, name, side)
    if partners := finding.partners[side]:
        together = f"it can run off together with {listed(partners)}"
        return f"{together}, and then {simpler} {how}" if simpler else together
    if simpler:
        return f"{simpler} {how}"
    signed = space.signed[space.free.index(name)]
    return f"{name} → {'−∞' if signed and not side else LIMITS[side]} {how}"


def _simpler(problem: Problem, name: str, side: int) -> str | None:
    return problem.limits.get(f"{name}→{LIMITS[side]}")


def notices(problem: Problem, findings: Mapping[str, Finding]) -> Iterator[Notice]:
    """Warnings for the parameters whose values are no estimates, or whose profiles were cut."""
    ridges = set()
    for name, finding in findings.items():
        if not finding.arbitrary:
            continue
        verdict = _verdict(problem, name, findings)
        if _ridge(name, findings):
            if verdict not in ridges:
                yield Notice("unidentifiable", verdict)
            ridges.add(verdict)
            continue
        index = problem.space.free.index(name)
        at_zero = finding.outcomes[0] == Outcome.OPEN and not problem.space.signed[index]
        # A built-in parameter has a meaning, which a negative value would not have.
        if at_zero and name not in problem.meanings:
            verdict += (
                " It is kept positive: a negative --start or --bound would let it go below 0."
            )
        yield Notice("unbounded", f"{verdict} Its value is not an estimate.")
    yield from _at_bounds(problem, findings)
    cut = (Outcome.ALIASED, Outcome.BROKEN)
    if names := [name for name, f in findings.items() if set(f.outcomes) & set(cut)]:
        message = (
            f"The profile could not be followed to its end for {listed(names)}: it meets aliased "
            "fits, a kink or a point where the model fails. Those ends are left open, and on so "
            "rough a surface the other intervals may be too narrow."
        )
        yield Notice("profile-cut", message)


def _at_bounds(problem: Problem, findings: Mapping[str, Finding]) -> Iterator[Notice]:
    for index, name in enumerate(problem.space.free):
        finding = findings[name]
        for side, end in enumerate(finding.ends):
            held = problem.space.bounded[side][index] and finding.outcomes[side] == Outcome.OPEN
            if held and not finding.arbitrary and math.isclose(finding.value, end, rel_tol=1e-6):
                message = (
                    f"{name} is held at its {SIDES[side]} bound, {show(end, 4)}, and the other "
                    "estimates depend on that. If the bound is a guess, widen it with --bound."
                )
                yield Notice("at-bound", message)
