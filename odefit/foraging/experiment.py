"""From the behaviour of individual fish to a ranked list of functional responses."""

import itertools
from collections.abc import Iterable, Sequence

import numpy as np

from odefit.base import progress
from odefit.base.errors import InputError, whole_number
from odefit.base.threads import in_parallel
from odefit.foraging.food import check_room
from odefit.foraging.pond import Pond, Run
from odefit.foraging.responses import candidates, ranked
from odefit.foraging.result import Foraging, Outcome, pooled
from odefit.foraging.rules import MOST_FISH, Rules, count

# The range of figure 3 of Sheremetyev et al. (2024).
FOOD = (500, 1000, 2000, 4000, 6000, 8000, 10000, 12000)


def forage(
    *,
    food: int | Sequence[int] = FOOD,
    fish: int | Sequence[int] = 50,
    replicates: int = 1,
    movement: str = "directed",
    radius: float = 0,
    patches: int = 0,
    spread: float = 25,
    renew: bool = False,
    satiation: str = "none",
    max_ration: float | None = None,
    threshold: float = 0.5,
    mass: bool = False,
    item_mass: float = 1.0,
    mass_cv: float = 0.2,
    steps: int = 25_000,
    size: int = 500,
    responses: str | Sequence[str] | None = None,
    seed: int = 0,
    jobs: int | None = None,
) -> Foraging:
    """Simulate foraging fish (Sheremetyev et al. 2024), and rank responses by their rations.

    Args:
        food: Numbers of food items. Each is run with each number of fish.
        fish: Numbers of fish.
        replicates: Runs at each point of that grid.
        movement: "random", "directed" or "combined".
        radius: A fish heads for the largest item within this many cells; 0 for no sensing.
        patches: The number of Gaussian patches of food; 0 for uniform food.
        spread: The standard deviation of a patch, in cells.
        renew: Replace each item that is eaten.
        satiation: How appetite falls with the ration: "none", "linear" or "threshold".
        max_ration: The limit of a ration, in its own unit. By default it is 100 items' worth
            with satiation, and there is none without.
        threshold: The share of the limit at which "threshold" satiation begins.
        mass: Measure rations in mass, not in items.
        item_mass: The mean mass of an item.
        mass_cv: The standard deviation of an item's mass, as a share of the mean.
        steps: The length of a run. A fish moves one cell a step.
        size: The side of the torus, in cells.
        responses: The responses to rank, as for ``fit_trials``.
        seed: The same seed gives the same result, for any ``jobs``.
        jobs: Threads; by default one for each core.
    """
    rules = Rules(
        movement=movement, radius=radius, patches=patches, spread=spread, renew=renew,
        satiation=satiation, max_ration=max_ration, threshold=threshold,
        mass=mass, item_mass=item_mass, mass_cv=mass_cv, steps=steps, size=size,
    )  # fmt: skip
    foods = [whole_number("--food", level) for level in _levels("--food", food)]
    schools = [count("--fish", level, 1, MOST_FISH) for level in _levels("--fish", fish)]
    replicates, seed = whole_number("--replicates", replicates, 1), whole_number("--seed", seed)
    names = candidates(responses, len(schools))
    crowding = check_room(rules, max(foods))
    grid = itertools.product(foods, schools, range(1, replicates + 1))
    outcomes = _simulate(rules, [Run(seed, *point) for point in grid], jobs)
    rations = tuple(
        pooled(rules, outcomes[first : first + replicates])
        for first in range(0, len(outcomes), replicates)
    )
    comparison, notices = ranked(outcomes, names, seed, jobs)
    return Foraging(rules, outcomes, rations, comparison, (*crowding, *notices))


def _levels(flag: str, given: object) -> list[object]:
    several = isinstance(given, Iterable) and not isinstance(given, str)
    levels = list(given) if several else [given]  # type: ignore[call-overload]
    if not levels:
        raise InputError(f"{flag} is empty. Give at least one number.")
    for place, level in enumerate(levels):
        if level in levels[:place]:
            raise InputError(f'{flag} lists "{level}" twice. Use --replicates to repeat a run.')
    return levels


def _simulate(rules: Rules, runs: list[Run], jobs: int | None) -> tuple[Outcome, ...]:
    moves = int(rules.steps) * sum(run.fish for run in runs)
    with progress.task("Foraging", moves) as advance:

        def outcome(run: Run) -> Outcome:
            pond = Pond(rules, run)
            pond.swim_to(rules.steps, advance)
            rations = pond.fish["ration"]
            return Outcome(run, *(float(f(rations)) for f in (np.mean, np.var, np.min, np.max)))

        return tuple(in_parallel(outcome, runs, jobs))
