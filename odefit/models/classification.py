"""The classes of functional responses, after Sheremetyev et al. (2024)."""

import itertools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from odefit.base.arrays import Array
from odefit.models import parts
from odefit.models.algebra import derivatives, per_unit
from odefit.models.expression import evaluate, names, symbol
from odefit.models.formula import TIME
from odefit.models.predator_prey import PredatorPrey

# A response is tried with each parameter on either side of 1, where exponents change its class.
TRIAL_VALUES, MOST_TRIALS = (0.45, 1.7), 64
# Densities from nearly none to nearly infinite, for parameters of the order of 1.
DENSITIES = np.logspace(-12, 12, 97)
# An elasticity below this is rounding.
FLAT = 1e-11
# An elasticity that is still above this at the end of the densities goes on for ever.
LASTING = 0.01


class LocalClass(NamedTuple):
    """The three signs that make eight classes at a state. A zero derivative reads "none"."""

    prey: str  # ∂g/∂N: "defence" where it is negative, "exposure" where positive
    hunting: str  # ∂g/∂P: "competition" or "cooperation"
    growth: str  # the same words for the derivative by P of the predator's per-capita rate


def local_class(model: PredatorPrey, values: Mapping[str, float]) -> LocalClass:
    """The class at the positive state ``N``, ``P`` that stands among the parameters' values."""
    g, growth = model._response.intake(), per_unit(model._rates[1], symbol("P"))
    slopes = [*derivatives([g], "N"), *derivatives([g, growth], "P")]
    intake, rate, *found = evaluate([g, growth, *slopes], values)
    changes = np.array(found, dtype=float) * [values["N"], values["P"], values["P"]]
    signs = np.sign(changes) * (np.abs(changes) > FLAT * np.abs([intake, intake, rate]))
    among_predators = {-1: "competition", 1: "cooperation"}
    words = ({-1: "defence", 1: "exposure"}, among_predators, among_predators)
    return LocalClass(*(word.get(sign, "none") for word, sign in zip(words, signs, strict=True)))


@np.errstate(all="ignore")
def response_class(response: str | parts.Response) -> str:
    """What a response depends on and how it behaves in the limits, as a phrase."""
    part = parts.response(response) if isinstance(response, str) else response
    trials = [traits for values in _trials(part) if (traits := _traits(part, values))]
    phrases = []
    for answers in zip(*trials, strict=True):
        if found := " or ".join(dict.fromkeys(filter(None, answers))):
            phrases.append(found if all(answers) else f"{found} for some parameters")
    return "; ".join(phrases)


def _trials(part: parts.Response) -> list[dict[str, float]]:
    def choices(name: str) -> list[float]:
        ceiling = getattr(part.entry.declared.get(name), "max", None) or np.inf
        return [value for value in TRIAL_VALUES if value <= ceiling]

    rows = itertools.islice(itertools.product(*map(choices, part.parameters)), MOST_TRIALS)
    return [{TIME: 1.0, **dict(zip(part.parameters, row, strict=True))} for row in rows]


def _traits(part: parts.Response, values: dict[str, float]) -> tuple[str, ...]:
    """One answer for each question, or nothing if the response is undefined at these values."""
    formula = part.intake()

    def g(prey: Array | float, predators: Array | float) -> Array:
        found = evaluate([formula], {**values, "N": prey, "P": predators})[0]
        return np.broadcast_to(found, DENSITIES.shape)

    by_prey, by_predators = g(DENSITIES, 1.0), g(10.0, DENSITIES)
    if np.isnan(by_prey).any():
        return ()
    if "P" not in names(formula):
        dependence = "prey-dependent"
    elif np.allclose(g(7 * DENSITIES, 7.0), by_prey, rtol=1e-9, atol=0):
        dependence = "ratio-dependent"
    else:
        dependence = "predator-dependent"
    elasticity = _elasticity(by_prey)
    far = elasticity[-1]
    return (
        dependence,
        "unbounded in N" if far > LASTING else "saturating" if far > -LASTING else "dome-shaped",
        _risk(elasticity - 1),
        "unbounded as P → 0" if _elasticity(by_predators)[0] < -LASTING else "",
        "prey can die out in finite time" if elasticity[0] < 1 - LASTING else "",
    )


def _elasticity(curve: Array) -> Array:
    return np.diff(np.log(curve)) / np.diff(np.log(DENSITIES))


def _risk(elasticity: Array) -> str:
    """How g/N, the risk to one prey, changes as prey become more plentiful."""
    turns = np.sign(elasticity[np.abs(elasticity) > FLAT])
    moves = ["rises" if sign > 0 else "falls" for sign, _ in itertools.groupby(turns)]
    return f"g/N {' then '.join(moves[:3]) or 'is constant'}"
