"""How a study was done, and how its errors count: the options of a series fit."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from odefit.base.errors import InputError, one_of
from odefit.models.declaration import finite
from odefit.models.formula import split_list

OBJECTIVES = ("sd", "plain", "relative", "log", "poisson", "negative-binomial")
COUNTS = ("poisson", "negative-binomial")
# Those that can fit values below zero.
SIGNED_OBJECTIVES = ("sd", "plain", "relative")


@dataclass(frozen=True)
class Design:
    """See ``odefit.fit`` for the meaning of each."""

    objective: str = ""
    initial: str = ""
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
        one_of("choice of error scale", self.error_scale, ("shared", "separate"))
        objective = self.objective or ("sd" if self.noise == "observation" else "log")
        initial = self.initial or ("fit" if self.noise == "observation" else "first")
        forcing = self.forcing
        if not isinstance(forcing, Mapping):
            forcing = {name: name for name in _listed("forcing", forcing)}
        if not isinstance(self.observe, Mapping):
            raise InputError('observe is a table of columns and formulas, like {"cpue": "q*N"}.')
        settled = {
            "objective": one_of("objective", objective, OBJECTIVES),
            "initial": one_of("choice of initial state", initial, ("fit", "first")),
            "observe": {str(column): text for column, text in self.observe.items()},
            "forcing": {name: str(column) for name, column in forcing.items()},
            "event": (self.event,) if isinstance(self.event, str) else _listed("event", self.event),
            "separate": _listed("separate", self.separate),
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

    @property
    def pins(self) -> bool:
        """Whether the initial state is taken from the first sample."""
        return self.initial == "first" or self.noise != "observation"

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


def _listed(option: str, given: Any) -> tuple[str, ...]:
    if not isinstance(given, Iterable):
        raise InputError(f"{option} is text or a list of texts, not {given!r}.")
    return tuple(split_list(given) if isinstance(given, str) else map(str, given))
