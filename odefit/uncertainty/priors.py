"""Prior distributions: weak ones that do not depend on units, and the user's own."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from odefit.base.arrays import Array
from odefit.base.errors import InputError, one_of
from odefit.base.result import show
from odefit.estimation.space import Space

# The standard deviation of a default prior's logarithm: 95% lies within a factor of 360 either way.
WIDTH = 3.0
# A parameter that may be negative has a Cauchy prior, this many times its typical size in scale.
SIGNED_WIDTH = 10.0

# The arguments of each family, and the scipy distribution that they make.
FAMILIES: dict[str, tuple[str, Callable[..., Any]]] = {
    "normal": ("mean, sd", lambda stats, mean, sd: stats.norm(mean, sd)),
    "lognormal": ("log mean, log sd", lambda stats, m, sd: stats.lognorm(sd, scale=np.exp(m))),
    "halfnormal": ("sd", lambda stats, sd: stats.halfnorm(scale=sd)),
    "uniform": ("lower, upper", lambda stats, low, high: stats.uniform(low, high - low)),
    "loguniform": ("lower, upper", lambda stats, low, high: stats.loguniform(low, high)),
    "exponential": ("rate", lambda stats, rate: stats.expon(scale=np.reciprocal(rate))),
    "gamma": ("shape, rate", lambda stats, k, rate: stats.gamma(k, scale=np.reciprocal(rate))),
    "beta": ("a, b", lambda stats, a, b: stats.beta(a, b)),
    "cauchy": ("centre, scale", lambda stats, centre, scale: stats.cauchy(centre, scale)),
}


class Priors:
    """Independent priors on a fit's coordinates and, if ``scale`` names it, the log error scale."""

    def __init__(self, space: Space, scale: str | None, given: Mapping[str, Any] | None) -> None:
        if not isinstance(given, Mapping | None):
            raise InputError(f'prior is a table such as {{"r": "lognormal(0, 1)"}}, not {given!r}.')
        self.space, self.names = space, (*space.free, *([scale] if scale else []))
        self.logarithmic = np.append(space.logarithmic, [True] * bool(scale)).astype(bool)
        self.scale = np.append(space.scale, [1.0] * bool(scale))
        self._given = dict(given or {})
        self.own = {
            self.names.index(one_of("free parameter", name, self.names)): _distribution(name, said)
            for name, said in self._given.items()
        }
        self._default = np.array([name not in self._given for name in space.free])

    def log_density(self, z: Array) -> Array:
        """Of rows of coordinates, up to a constant."""
        space, x = self.space, z[:, : len(self._default)]
        offset = (x - space.centre) @ space.shear.T
        terms = np.where(space.signed, np.log1p((x / SIGNED_WIDTH) ** 2), (offset / WIDTH) ** 2 / 2)
        total = -terms[:, self._default].sum(axis=1)
        for i, distribution in self.own.items():
            if self.logarithmic[i]:
                total += distribution.logpdf(np.exp(z[:, i])) + z[:, i]
            else:
                total += distribution.logpdf(z[:, i] * self.scale[i])
        inside = (space.inside(x) == x).all(axis=1)
        return np.where(inside & np.isfinite(total), total, -np.inf)

    def supported(self, z: Array) -> Array:
        """One point, with each coordinate that its prior rules out moved to the prior's median."""
        z = z.copy()
        for i, distribution in self.own.items():
            value = np.exp(z[i]) if self.logarithmic[i] else z[i] * self.scale[i]
            if not np.isfinite(distribution.logpdf(value)):
                median = distribution.median()
                z[i] = np.log(median) if self.logarithmic[i] else median / self.scale[i]
        return z

    def described(self) -> dict[str, str]:
        return {name: self._described(i, name) for i, name in enumerate(self.names)}

    def _described(self, i: int, name: str) -> str:
        space = self.space
        if i in self.own:
            return _words(self._given[name])
        if i == len(space.free):
            return "flat in its logarithm"
        if space.signed[i]:
            return f"cauchy(0, {show(SIGNED_WIDTH * space.scale[i], 3)})"
        if space.logarithmic[i]:
            return f"lognormal({show(space.centre[i], 3)}, {WIDTH:g})"
        return f"normal({show(space.scale[i], 3)}, {show(WIDTH * space.scale[i], 3)})"


def _words(said: Any) -> str:
    if isinstance(said, str) or not hasattr(said, "dist"):
        return str(said)
    arguments = [*map(show, said.args), *(f"{k}={show(v)}" for k, v in said.kwds.items())]
    return f"scipy.stats.{said.dist.name}({', '.join(arguments)})"


def _distribution(name: str, said: Any) -> Any:
    if hasattr(said, "logpdf") and hasattr(said, "median"):
        return said
    from scipy import stats

    match = re.fullmatch(r"\s*([\w-]+)\s*\((.*)\)\s*", said) if isinstance(said, str) else None
    if match is None:
        raise InputError(
            f'The prior of {name}, "{said}", is not a distribution. Write one like '
            '"lognormal(0, 1)", or give a frozen scipy.stats distribution.'
        )
    family = one_of("distribution", match[1].lower().replace("-", ""), FAMILIES)
    arguments, build = FAMILIES[family]
    try:
        distribution = build(stats, *map(float, match[2].split(",")))
        if np.isfinite(distribution.median()):
            return distribution
    except (TypeError, ValueError):
        pass
    raise InputError(
        f'The prior of {name}, "{said}", has impossible arguments. Write {family}({arguments}).'
    )
