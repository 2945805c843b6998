"""The global search: many local fits, by several routes, until enough of them agree."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from odefit.base import progress
from odefit.base.arrays import Array
from odefit.base.errors import ComputationError, InputError, whole_number
from odefit.base.threads import in_parallel
from odefit.estimation.descent import descend
from odefit.estimation.problem import EXACT, FINE, ROUGH, Accuracy, Problem

# Starts go in packs, each down one route. Packs do not depend on the number of threads, and so
# neither does the answer.
PACK = 48
FIRST_PACKS, MOST_PACKS = 4, 32
ENOUGH_HITS = 5
# Starts agree when their losses differ by less than this share.
AGREEMENT = 1e-3
FINALISTS = 8
HOPS, MOST_HOPS = 48, 4
# A coordinate this far from its typical value is on a plateau, where no gradient leads back.
PLATEAU = 4.0


@dataclass(frozen=True)
class SearchOptions:
    """``starts`` fixes their number; by default it grows until enough agree."""

    starts: int | None = None
    seed: int = 0
    jobs: int | None = None
    method: str | None = None
    # Starting values by name, of which arrays give several starts.
    start: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        whole_number("seed", self.seed)
        for name in ("starts", "jobs"):
            if getattr(self, name) is not None:
                whole_number(name, getattr(self, name), 1)


class Candidates(NamedTuple):
    x: Array
    loss: Array

    def joined(self, *others: "Candidates") -> "Candidates":
        return Candidates(*(np.concatenate(arrays) for arrays in zip(self, *others, strict=True)))

    def taken(self, rows: Any) -> "Candidates":
        return Candidates(self.x[rows], self.loss[rows])

    def ranked(self) -> "Candidates":
        """Those that did not fail, best first."""
        return self.taken(np.argsort(self.loss, kind="stable")[: np.isfinite(self.loss).sum()])


class Optimum(NamedTuple):
    x: Array
    loss: float
    ends: Array  # the loss at which each start ended
    hits: int
    aliased: float | None  # a better loss that was set aside


def search(problem: Problem, options: SearchOptions) -> Optimum:
    """The best fit that is admissible."""
    small, *larger = *problem.sketches(), problem
    with progress.task(f"Fitting {problem.name}"):
        state = _Search(small, options)
        state.run()
        best = state.best
        for stage in larger:
            best = Candidates(*descend(stage, best.x, iterations=40, hopeless=0.02)[:2]).ranked()
    if not len(best.loss):
        raise ComputationError(state.failure())
    loss = problem.loss(best.x[:1], accuracy=EXACT)[0]
    aliased = state.aliased if state.aliased < state.best.loss[0] - state.margin() else None
    return Optimum(
        best.x[0],
        float(loss if np.isfinite(loss) else best.loss[0]),
        state.ends,
        state.hits(),
        aliased,
    )


class _Search:
    """The starts so far, and the best distinct admissible fits that they led to."""

    def __init__(self, problem: Problem, options: SearchOptions) -> None:
        self.problem, self.space, self.options = problem, problem.space, options
        self.rng = np.random.default_rng(options.seed)
        self.routes = problem.routes()
        self.best = Candidates(np.empty((0, len(self.space.free))), np.empty(0))
        self.ends, self.aliased, self.packs = np.empty(0), np.inf, 0

    def run(self) -> None:
        own, wanted = self._users_starts(), self.options.starts
        if not self.space.free:
            self._round([(np.empty((1, 0)), [])], EXACT)
            return
        packs = [(own[i : i + 2 * PACK], ()) for i in range(0, len(own), 2 * PACK)]
        drawn = FIRST_PACKS * PACK if wanted is None else wanted - len(own)
        self._round(packs + self._drawn(drawn), ROUGH)
        if drawn > 0:
            self._hop()
        while wanted is None and self.hits() < ENOUGH_HITS and self.packs < MOST_PACKS:
            before = self.best.loss[:1].sum()
            # Perhaps the model needs many steps: allow more each round.
            effort = self.packs / FIRST_PACKS * (2 if len(self.best.loss) else 8)
            self._round(self._drawn(self.packs * PACK), ROUGH._replace(effort=effort))
            if abs(self.best.loss[:1].sum() - before) > self.margin():
                self._hop()

    def margin(self, share: float = AGREEMENT) -> float:
        """The difference in loss within which fits count as the same."""
        absolute, relative = self.problem.objective.unit()
        # The rough integrator cannot tell near-perfect fits apart.
        rough = absolute * (1 / ROUGH.tolerance if relative else 1)
        return share * (rough + relative * self.best.loss[:1].sum())

    def hits(self) -> int:
        if not len(self.best.loss):
            return 0
        return max(1, int((abs(self.ends - self.best.loss[0]) <= self.margin()).sum()))

    def failure(self) -> str:
        if np.isfinite(self.aliased):
            return (
                f"Every fit of {self.problem.name} is aliased: it cycles faster than the samples "
                "can show. If the real system does so, use --allow-aliasing."
            )
        typical = self.space.values(self._users_starts(1)[:1])
        return (
            f"No start gave {self.problem.name} a finite objective. At typical values: "
            f"{self.problem.explain_failure(typical)} Values for --start or --bound may help."
        )

    def _users_starts(self, least: int = 0) -> Array:
        """The starts that the user gave, completed with typical or, for several, drawn values."""
        first = self.space.declared_start()
        arrays = {n: np.ravel(v) for n, v in self.options.start.items() if n in self.space.free}
        count = max([least, int(np.isfinite(first).any()), *map(len, arrays.values())])
        if any(len(array) not in (1, count) for array in arrays.values()):
            raise InputError("The arrays of starts differ in length. Give them one length.")
        x = np.tile(np.where(np.isnan(first), self.space.centre, first), (count, 1))
        if count > 1:
            values = self.space.values(x)
            for name, array in arrays.items():
                values[:, self.space.names.index(name)] = array
            x = self.space.coordinates(values)
        return x

    def _drawn(self, count: int) -> list[tuple[Array, Any]]:
        packs = []
        starts = self.space.starts(count, self.rng) if count > 0 else np.empty(0)
        for first in range(0, count, PACK):
            packs.append((starts[first : first + PACK], self.routes[self.packs % len(self.routes)]))
            self.packs += 1
        return packs

    def _round(self, packs: list[tuple[Array, Any]], accuracy: Accuracy) -> None:
        def follow(pack: tuple[Array, Any]) -> Candidates:
            x, route = pack
            for easier in route:
                x = descend(easier, x, accuracy=accuracy, iterations=10, gain=3e-3).x
            return self._explore(x, accuracy)

        first, *others = in_parallel(follow, packs, self.options.jobs)
        found = first.joined(*others)
        self.ends = np.append(self.ends, found.loss)
        self._consider(found)

    def _explore(self, x: Array, accuracy: Accuracy) -> Candidates:
        found = descend(self.problem, x, accuracy=accuracy, iterations=60, gain=2e-5, hopeless=0.01)
        return Candidates(found.x, found.loss)

    def _consider(self, found: Candidates) -> None:
        """Finish the most promising fits at full accuracy, and keep the best."""
        finalists = self._admissible(found)
        if not len(finalists.loss):
            return
        finished = descend(self.problem, finalists.x, accuracy=FINE, hopeless=2e-3)
        self.best = self._admissible(self.best.joined(Candidates(finished.x, finished.loss)))

    def _admissible(self, found: Candidates) -> Candidates:
        """The best few admissible fits with distinct losses."""
        found = found.ranked()
        apart = np.diff(found.loss, prepend=-np.inf) > 1e-5 * abs(found.loss)
        found, kept = found.taken(apart), found.taken(slice(0))
        for first in range(0, len(found.loss), FINALISTS):
            batch = found.taken(slice(first, first + FINALISTS))
            fine = self.problem.admissible(self.space.values(batch.x))
            self.aliased = min(self.aliased, batch.loss[~fine].min(initial=np.inf))
            kept = kept.joined(batch.taken(fine))
            if len(kept.loss) >= FINALISTS:
                break
        return kept.taken(slice(FINALISTS))

    def _hop(self) -> None:
        """Restart from variations of the best fits, for as long as that finds better ones."""
        for _ in range(MOST_HOPS if len(self.best.loss) else 0):
            before = self.best.loss[0]
            found = self._explore(self._variations(), ROUGH._replace(effort=2))
            self._consider(found.taken(found.loss < before + self.margin()))
            if self.best.loss[0] > before - self.margin():
                return

    def _variations(self) -> Array:
        """Thirds: brought back from plateaus, one coordinate redrawn, and all of them jittered."""
        rng, space = self.rng, self.space
        parents = self.best.x[np.minimum(rng.geometric(0.6, HOPS), len(self.best.x)) - 1]
        # Net of the exponents' effect on units.
        old, fresh = (
            (x - space.centre) @ space.shear.T for x in (parents, space.starts(HOPS, rng))
        )
        kind, p = np.arange(HOPS)[:, None] % 3, old.shape[1]
        chosen = (kind == 1) & (rng.integers(p, size=(HOPS, 1)) == np.arange(p))
        stranded = (kind < 2) & (abs(old) > PLATEAU) & (rng.random(old.shape) < 0.8)
        nearer = np.sign(old) * rng.uniform(0, PLATEAU, (HOPS, 1))
        new = np.where(chosen, fresh, np.where(stranded, nearer, old))
        new += np.where(kind == 2, rng.uniform(0.1, 1, (HOPS, 1)), 0.03) * rng.normal(
            size=old.shape
        )
        return space.centre + np.linalg.solve(space.shear, new.T).T
