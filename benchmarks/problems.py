"""Seeded fitting problems with a known truth, across the catalogue."""

from dataclasses import dataclass

import numpy as np

import odefit
from odefit.engine.peaks import median_periods
from odefit.models.catalogue import ALL_RESPONSES

# Log-uniform ranges, for populations and rates of order 1. They owe nothing to the search's starts.
RANGES = {
    "r": (0.3, 3), "K": (2, 40), "a": (0.3, 8), "h": (0.03, 1.5), "e": (0.2, 1.5), "mu": (0.1, 2),
    "b": (0.02, 1), "m": (0.1, 1), "theta": (0.7, 2.2), "w": (0.3, 5), "Ni": (3, 30),
    "z": (0.93, 1), "c": (1, 20), "Pc": (0.3, 5), "N0": (0.2, 4), "P0": (0.1, 3),
}  # fmt: skip
# Series that fall further than this below their peak are not ones that anybody could count.
DEEPEST_TROUGH = 1e-4
CANDIDATES, GRID = 64, 600


@dataclass(frozen=True)
class Case:
    model: odefit.PredatorPrey
    truth: dict[str, float]
    data: odefit.Series
    objective: str
    cycles: float
    noise: float

    def __str__(self) -> str:
        return (
            f"{self.model.name}, {self.objective}, {len(self.data)} samples, "
            f"{self.cycles:.1f} cycles, {self.noise:.0%} noise"
        )


def case(seed: int) -> Case:
    """6 to 100 samples over 1 to 10 cycles, at least 4 to a cycle, with up to 30% noise."""
    rng = np.random.default_rng(seed)
    model = odefit.PredatorPrey(ALL_RESPONSES[seed % len(ALL_RESPONSES)])
    cycles, noise = rng.uniform(1, 10), rng.uniform(0.02, 0.3)
    samples = int(np.exp(rng.uniform(np.log(max(6, 4 * cycles)), np.log(101))))
    truth, period = _lively(model, cycles, rng)
    times = np.linspace(0, cycles * period, samples)
    clean = odefit.simulate(model, truth, times).states
    noisy = {name: x * np.exp(noise * rng.normal(size=samples)) for name, x in clean.items()}
    objective = ("log", "sd")[seed // len(ALL_RESPONSES) % 2]
    return Case(model, truth, odefit.Series(times, noisy), objective, cycles, noise)


def _lively(model, cycles: float, rng) -> tuple[dict[str, float], float]:
    """Of some random systems that persist, one of those that still swing most at the end.

    Some responses cannot cycle at all; their period is that of Lotka and Volterra's cycles.
    """
    while True:
        names = (*model.parameters, "N0", "P0")
        values = {name: np.exp(rng.uniform(*np.log(RANGES[name]), CANDIDATES)) for name in names}
        times = np.linspace(0, 150, GRID)
        states = np.stack(
            list(odefit.simulate(model, values, times, tolerance=1e-6).states.values()), -1
        )
        persists = (states.min(axis=1) > DEEPEST_TROUGH * states.max(axis=1)).all(axis=1)
        if persists.any():
            break
    periods = median_periods(np.nan_to_num(states), 0.01).min(axis=1) * times[1]
    periods = np.where(
        np.isfinite(periods), periods, 2 * np.pi / np.sqrt(values["r"] * values["mu"])
    )
    with np.errstate(all="ignore"):
        late = [
            path[(times > 0.5 * span) & (times < span), 0]
            for path, span in zip(states, np.minimum(cycles * periods, 150), strict=True)
        ]
        swing = np.where(persists, [np.log(prey).std() for prey in late], -1)
    chosen = rng.choice(np.argsort(-swing)[: min(4, persists.sum())])
    return {name: float(column[chosen]) for name, column in values.items()}, float(periods[chosen])
