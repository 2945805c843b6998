"""The rules of a foraging experiment, checked once."""

import math
from dataclasses import dataclass
from numbers import Real

from odefit.base.errors import InputError, one_of, whole_number
from odefit.base.result import show

MOVEMENTS = ("random", "directed", "combined")
SATIATIONS = ("none", "linear", "threshold")
# The stomach of a fish that grows sated, in items, unless it is given. The paper states none.
STOMACH = 100
# Beyond these, one run needs about a gigabyte of memory, and draws of a cell or a fish exceed 2²⁴.
LARGEST_SIZE, MOST_PATCHES, MOST_FISH = 4000, 5000, 10_000_000
# Keeps the count of moves, fish × steps, within 64 bits.
MOST_STEPS = 10**11


@dataclass(frozen=True, kw_only=True)
class Rules:
    """What every run of an experiment shares. The fields are the keywords of ``forage``."""

    movement: str
    radius: float
    patches: int
    spread: float
    renew: bool
    satiation: str
    max_ration: float | None
    threshold: float
    mass: bool
    item_mass: float
    mass_cv: float
    steps: int
    size: int

    def __post_init__(self) -> None:
        one_of("movement", self.movement, MOVEMENTS)
        one_of("satiation", self.satiation, SATIATIONS)
        count("--steps", self.steps, 1, MOST_STEPS)
        count("--size", self.size, 3, LARGEST_SIZE)
        count("--patches", self.patches, 0, min(self.cells, MOST_PATCHES))
        _between("--radius", self.radius, 0, LARGEST_SIZE)
        if 0 < self.radius < 1:
            raise InputError(
                f'--radius "{self.radius}" reaches no other cell. Give 1 or more, or 0 for none.'
            )
        _between("--threshold", self.threshold, 0, 1)
        _between("--mass-cv", self.mass_cv, 0, 1)
        _positive("--spread", self.spread)
        _positive("--item-mass", self.item_mass)
        if self.max_ration is not None:
            _positive("--max-ration", self.max_ration)
        for flag, value in (("--renew", self.renew), ("--mass", self.mass)):
            if value not in (True, False):
                raise InputError(f'{flag} must be true or false, not "{value}".')

    @property
    def cells(self) -> int:
        return int(self.size) ** 2

    @property
    def unit(self) -> str:
        return "mass units" if self.mass else "items"

    @property
    def portion(self) -> float:
        """What the average item adds to a ration."""
        return float(self.item_mass) if self.mass else 1.0

    @property
    def limit(self) -> float:
        """Rmax, in the unit of the rations; infinite if there is none."""
        if self.max_ration is not None:
            return float(self.max_ration)
        return math.inf if self.satiation == "none" else STOMACH * self.portion

    @property
    def onset(self) -> float:
        """R₀, the ration above which appetite falls. The three satiations differ only in this."""
        return {"none": 1, "linear": 0, "threshold": self.threshold}[self.satiation] * self.limit

    def __str__(self) -> str:
        sensing = f", sensing food within {show(self.radius)} cells" if self.radius else ""
        patches = f"in {self.patches} patch{'es' * (self.patches > 1)}"
        layout = f"{patches} of spread {show(self.spread)}" if self.patches else "uniform"
        satiation = {
            "none": "No satiation",
            "linear": "Linear satiation",
            "threshold": f"Satiation above a ration of {show(self.onset)}",
        }[self.satiation]
        limit = f", up to a limit of {show(self.limit)} {self.unit}" * (self.limit < math.inf)
        return (
            f"{self.movement.capitalize()} movement{sensing}, for {self.steps} steps on a "
            f"{self.size} × {self.size} torus. Food is {layout} and "
            f"{'renewed' if self.renew else 'not renewed'}. {satiation}{limit}."
        )


def count(flag: str, value: object, least: int, most: int) -> int:
    """The value itself, once it is found to be a whole number in the range."""
    number = whole_number(flag, value, least)
    if number > most:
        raise InputError(f'{flag} can be at most {most}, not "{value}".')
    return number


def _between(flag: str, value: object, least: float, most: float) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not least <= float(value) <= most:
        raise InputError(f'{flag} must be a number from {least} to {most}, not "{value}".')


def _positive(flag: str, value: object) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f'{flag} must be a finite number above 0, not "{value}".')
