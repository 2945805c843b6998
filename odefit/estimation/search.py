"""The global search: many local fits, by several routes, until enough of them agree."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from odefit.base import progress
from odefit.base.arrays import Array
from odefit.base.errors import ComputationError, InputError, whole_number
from odefit.base.threads import in_parallel
from odefit.estimation.descent import Minima, descend
from odefit.estimation.problem import COARSE, EXACT, FINE, ROUGH, Accuracy, Problem

# The total number of starts after each round, and the share of them that must end near the best
# fit for the search to stop there. Where few do, the landscape is rugged and may hide a better one.
ROUNDS = ((96, 0.7), (192, 0.5), (384, 0.35), (768, 0.0), (1536, 0.0))
ENOUGH_HITS = 5
# Starts descend in packs, which do not depend on the number of threads, so neither does the answer.
# A pack holds about this many observations: enough to outweigh the interpreter's part.
PACK_OBSERVATIONS, PACKS = 6000, (16, 96)
# Starts agree when their losses differ by less than this share.
AGREEMENT = 1e-3
FINALISTS = 8
# Starts in one basin differ by up to the first share, and on a narrow ridge by up to the second.
NEAR, RIDGE = 0.01, 0.03
# A best fit that is still creeping down such a ridge gets this many more finals.
MOST_EXTENSIONS = 6
HOPS, MOST_HOPS = 32, 4
# A coordinate this far from its typical value is on a plateau, where no gradient leads back.
PLATEAU = 4.0


class Stage(NamedTuple):
    """One part of a start's descent, in the terms of ``descend``."""

    accuracy: Accuracy
    iterations: int
    gain: float
    hopeless: float
    damping: float

    def run(self, problem: Problem, x: Array, effort: float = 1) -> Minima:
        accuracy = self.accuracy._replace(effort=effort * self.accuracy.effort)
        return descend(problem, x, **self._replace(accuracy=accuracy)._asdict())


# Any easier problems, then finding the basin, then its floor; only the finalists are finished.
FIRST_EASED = Stage(COARSE, 8, gain=2e-2, hopeless=0, damping=1e-2)
EASED = FIRST_EASED._replace(damping=1e-3)
BASIN = Stage(COARSE, 25, gain=3e-3, hopeless=0.01, damping=3e-3)
FLOOR = Stage(ROUGH, 25, gain=1e-4, hopeless=0.02, damping=1e-6)
FINAL = Stage(FINE, 150, gain=1e-8, hopeless=1e-3, damping=1e-6)
# From a sketch of a long series to a larger part of it.
ENLARGED = Stage(FINE, 40, gain=1e-8, hopeless=0.02, damping=1e-4)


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
    creeping: bool


def search(problem: Problem, options: SearchOptions) -> Optimum:
    """The best fit that is admissible."""
    small, *larger = *problem.sketches(), problem
    with progress.task(f"Fitting {problem.name}"):
        state = _Search(small, options)
        state.run()
        best = state.best
        for stage in larger:
            best = Candidates(*ENLARGED.run(stage, best.x)[:2]).ranked()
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
        state.creeping(),
    )


def _packs(x: Array, size: int) -> list[Array]:
    return [x[first : first + size] for first in range(0, len(x), size)]


class _Search:
    """The starts so far, and the best distinct admissible fits that they led to."""

    def __init__(self, problem: Problem, options: SearchOptions) -> None:
        self.problem, self.space, self.options = problem, problem.space, options
        self.rng = np.random.default_rng(options.seed)
        self.routes = problem.routes()
        self.best = Candidates(np.empty((0, len(self.space.free))), np.empty(0))
        self.ends, self.aliased = np.empty(0), np.inf
        self._unsettled: set[float] = set()

    def run(self) -> None:
        if not self.space.free:
            self._round(np.empty((1, 0)), [()], EXACT.effort)
            return
        own, wanted = self._users_starts(), self.options.starts
        self._round(own, [()])
        rounds = ROUNDS if wanted is None else [(wanted - len(own), 0.0)] * (wanted > len(own))
        hopped = np.inf
        for total, share in rounds:
            count = total + len(own) - len(self.ends)
            # Perhaps the model needs many steps: allow more once the search has gone on a while.
            effort = (
                max(1, total / 384) if len(self.best.loss) or total == rounds[0][0] else total / 12
            )
            self._round(self.space.starts(count, self.rng), self.routes, effort)
            if len(self.best.loss) and self.best.loss[0] < hopped - self.margin():
                self._hop()
                hopped = self.best.loss[0]
            if self._agreed(share):
                break
        self._persevere()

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

    def _round(self, x: Array, routes: Sequence[Sequence[Problem]], effort: float = 1) -> None:
        """Descend from each start, sharing them out among the routes."""
        size = int(np.clip(PACK_OBSERVATIONS // self.problem.objective.n, *PACKS)) // 8 * 8

        def ease(lot: tuple[Array, Sequence[Problem]]) -> Array:
            x, route = lot
            for i, easier in enumerate(route):
                x = (EASED if i else FIRST_EASED).run(easier, x, effort).x
            return x

        shares = zip(np.array_split(x, len(routes)), routes, strict=True)
        lots = [(pack, route) for share, route in shares for pack in _packs(share, size)]
        if not lots:
            return
        x = np.concatenate(list(in_parallel(ease, lots, self.options.jobs)))
        packs = in_parallel(
            lambda pack: self._explore(pack, effort), _packs(x, size), self.options.jobs
        )
        self.ends = np.append(self.ends, self._consider(Candidates.joined(*packs)))

    def _explore(self, x: Array, effort: float) -> Candidates:
        x = BASIN.run(self.problem, x, effort).x
        return Candidates(*FLOOR.run(self.problem, x, effort)[:2])

    def _consider(self, found: Candidates) -> Array:
        """Finish the most promising fits at full accuracy, keep the best, and return all losses."""
        finalists, losses = self._admissible(found), found.loss.copy()
        if len(finalists.loss):
            x, loss, settled = FINAL.run(self.problem, finalists.x)
            self.best = self._admissible(self.best.joined(Candidates(x, loss)))
            self._unsettled.update(loss[~settled])
            for before, after in zip(finalists.loss, loss, strict=True):
                losses[found.loss == before] = after
        return losses

    def creeping(self) -> bool:
        """Whether the best fit was still improving when its iterations ran out."""
        return bool(len(self.best.loss)) and self.best.loss[0] in self._unsettled

    def _persevere(self) -> None:
        for _ in range(MOST_EXTENSIONS):
            if not self.creeping():
                return
            before = self.best.loss[0]
            agreeing = abs(self.ends - before) <= self.margin()
            self._consider(self.best.taken(slice(1)))
            self.ends[agreeing] = self.best.loss[0]
            if self.best.loss[0] > before - self.margin(AGREEMENT / 10):
                return

    def _agreed(self, share: float) -> bool:
        """Whether enough starts are at the best fit, or strung along a ridge that leads to it."""
        if not len(self.best.loss):
            return False
        # An aliased end says nothing against the best fit, so it counts as near.
        near = self.ends < self.best.loss[0] + self.margin(RIDGE if self.creeping() else NEAR)
        enough = near.sum() >= 2 * ENOUGH_HITS if self.creeping() else self.hits() >= ENOUGH_HITS
        return bool(enough and near.mean() >= share)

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
            found = self._explore(self._variations(), 2)
            self._consider(found.taken(found.loss < before - self.margin(AGREEMENT / 10)))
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
