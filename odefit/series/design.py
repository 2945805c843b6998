"""How a study was done, and how its errors count: the options of a series fit."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from odefit.base.errors import InputError, one_of
from odefit.models.declaration import finite
from odefit.models.formula import split_list

OBJECTIVES = ("sd", "plain", "relative", "log", "poisson", "negative-binomial")
COUNTS = ("poisson", "negative-binomial")


@dataclass(frozen=True)
class Design:
    """See ``odefit.fit`` for the meaning of each."""

    objective: str = ""
    initial: str = "fit"
    noise: str = "observation"
    error_scale: str = "shared"
    detection_limit: float | Mapping[str, float] | None = None
    observe: Mapping[str, str] = field(default_factory=dict)
    forcing: Mapping[str, str] = field(default_factory=dict)
    event: Sequence[str] = ()
    separate: Sequence[str] = ()
    allow_aliasing: bool = False

    def __post_init__(self) -> None:
        one_of("kind of noise", self.noise, ("observation", "process", "both"))
        one_of("choice of initial state", self.initial, ("fit", "first"))
        one_of("choice of error scale", self.error_scale, ("shared", "separate"))
        objective = self.objective or ("sd" if self.noise == "observation" else "log")
        forcing = self.forcing
        if not isinstance(forcing, Mapping):
            forcing = {name: name for name in _listed(forcing)}
        if not isinstance(self.observe, Mapping):
            raise InputError('observe is a table of columns and formulas, like {"cpue": "q*N"}.')
        settled = {
            "objective": one_of("objective", objective, OBJECTIVES),
            "observe": dict(self.observe),
            "forcing": dict(forcing),
            "event": (self.event,) if isinstance(self.event, str) else tuple(self.event),
            "separate": _listed(self.separate),
        }
        for name, value in settled.items():
            object.__setattr__(self, name, value)
        self._refuse_conflicts()

    def _refuse_conflicts(self) -> None:
        if self.noise != "observation" and self.objective != "log":
            raise InputError(
                f'--noise {self.noise} works on logarithms, so it cannot use the objective "'
                f'{self.objective}". Leave --objective out.'
            )
        if self.detection_limit is not None and (self.objective != "log" or self.noise == "both"):
            raise InputError(
                "--detection-limit goes with --objective log, under observation or process noise. "
                "Choose that, or leave the limit out."
            )
        if self.error_scale == "separate" and self.objective in COUNTS:
            raise InputError(
                f"{self.objective} counts have no error scale. Leave --error-scale out."
            )

    def limit_of(self, *names: str) -> float | None:
        """The detection limit of the population with any of these names."""
        limit = self.detection_limit
        if isinstance(limit, Mapping):
            limit = next((limit[name] for name in names if name in limit), None)
        if limit is not None and finite("the detection limit", limit) <= 0:
            raise InputError(f"The detection limit {limit} must be above zero.")
        return None if limit is None else float(limit)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def _listed(names: str | Sequence[str]) -> tuple[str, ...]:
    return tuple(split_list(names) if isinstance(names, str) else names)
