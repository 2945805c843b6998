"""Intake seen at known densities: what a response is fitted to, wherever it came from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from odefit.base.arrays import Array
from odefit.base.errors import Notice
from odefit.estimation.objective import Objective


@dataclass(frozen=True, eq=False)
class Evidence:
    """One entry an observation. With a ``time`` each is a number eaten, and otherwise a rate."""

    prey: Array
    predators: Array
    objective: Objective
    time: Array | None = None
    # Whether the prey grew fewer as they were eaten.
    depleted: bool = False
    # The trials or the series, what was done with them, and the options that would do it again.
    data: Any = None
    notes: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)

    @property
    def outcome(self) -> str:
        return "rate" if self.time is None else "eaten"

    @property
    def rates(self) -> Array:
        """The mean intake of one predator in a unit of time."""
        effort = 1 if self.time is None else self.predators * self.time
        return self.objective.observed / effort

    @cached_property
    def treatments(self) -> tuple[Array, Array]:
        """The distinct rows of (prey, predators, time), and which one each observation had."""
        time = np.ones(len(self.prey)) if self.time is None else self.time
        rows = np.column_stack([self.prey, self.predators, time])
        distinct, which = np.unique(rows, axis=0, return_inverse=True)
        return distinct, which.ravel()
