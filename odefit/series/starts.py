"""What a series says about the sizes of a model's parameters."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from odefit.base.arrays import Array
from odefit.engine.jumps import ADD
from odefit.estimation.balance import FAINT, LOOSE, TIGHT, Balance, Noise
from odefit.models.expression import symbol
from odefit.models.formula import TIME, parse
from odefit.series.observations import Observations

if TYPE_CHECKING:
    from odefit.series.study import Study

# Standard deviations of natural logarithms: of the whole system's pace, of each state's own, of a
# state's typical size, and of an initial state about the first observation.
PACE, OWN_PACE, LEVEL, FIRST = 0.5, 0.6, 0.25, 0.15
GRID = 1 << 17


def time_scale(seen: Observations) -> float:
    """The time in which the populations change markedly: for a cycle, its period over 2π."""
    scales = []
    for experiment, channel in np.unique(np.array([seen.experiment, seen.channel]), axis=1).T:
        own = seen.part((seen.experiment == experiment) & (seen.channel == channel))
        times, values = own.time[own.samples()], own.sample_means(own.value)
        if len(times) > 2 and np.ptp(values) > 0:
            scales.append(_first_decorrelation(times, values) * 2 / np.pi)
    return float(np.median(scales)) if scales else float(np.ptp(seen.time)) or 1.0


def _first_decorrelation(times: Array, values: Array) -> float:
    """The lag at which the autocorrelation first falls to zero."""
    grid = np.linspace(times[0], times[-1], min(4 * len(times), GRID))
    # Logarithms make sharp peaks and long troughs more like a wave.
    curve = np.log(values + 0.02 * values.mean()) if values.min() >= 0 else values
    curve = np.interp(grid, times, curve)
    power = abs(np.fft.rfft(curve - curve.mean(), 2 * len(grid))) ** 2
    correlation = np.fft.irfft(power)[: len(grid)]
    return float(max(np.argmax(correlation <= 0), 1) * (grid[1] - grid[0]))


def typical_size(values: Array) -> float:
    """Between the arithmetic and geometric means of the sizes, which cycles set far apart."""
    return float(np.mean(np.sqrt(abs(values))) ** 2) or 1.0


class Guess:
    """Plausible values for a study's parameters (see ``estimation.balance``)."""

    def __init__(self, study: "Study") -> None:
        self.study, seen = study, study.seen
        self.pace = time_scale(seen)
        self.sizes = [
            typical_size(seen.value[seen.channel == c]) for c in range(len(study.channels))
        ]

    def __call__(self, noise: Noise, given: Mapping[str, Array]) -> dict[str, Array]:
        study = self.study
        # The experiments' copies of a parameter share one guess.
        shared = {study.bases[name]: value for name, value in given.items()}
        found = {**self._balanced(noise, shared), **shared}
        guesses = {name: found[base] for name, base in study.bases.items() if base in found}
        guesses |= {name: size * np.exp(TIGHT * noise()) for name, size in study.spreads.items()}
        for name, (value, channel) in study.first_values.items():
            size = max(abs(value), 0.01 * self.sizes[channel])
            guesses[name] = np.copysign(size, value) * np.exp(FIRST * noise())
        return guesses

    def _balanced(self, noise: Noise, given: Mapping[str, Array]) -> dict[str, Array]:
        study, model = self.study, self.study.model
        pace = self.pace * np.exp(PACE * noise())
        known = {**given, TIME: pace}
        for name in study.design.forcing:
            known[name] = typical_size(np.hstack([e.forcing[name][1] for e in study.experiments]))  # type: ignore[assignment]
        for channel, level in zip(study.channels, self.sizes, strict=True):
            if channel.state is not None:
                known[channel.name] = level * np.exp(LEVEL * noise())
        balance = Balance([*model.states, *study.bases.values()], known, noise)
        for state, initial, formula in zip(
            model.states, model._initials, model._formulas, strict=True
        ):
            size = balance.size(symbol(state))
            assert size is not None
            balance.match_terms(formula, size - balance.constant(np.log(pace) + OWN_PACE * noise()))
            balance.match(
                balance.size(symbol(initial)),
                size,
                2 * TIGHT,
                1 - (initial in known and state in known),
            )
            balance.match(size, balance.constant(np.log(self.sizes[0])), LOOSE, FAINT)
        for channel, level in zip(study.channels, self.sizes, strict=True):
            balance.match_terms(channel.formula, balance.constant(np.log(level)))
        for event in study.events:
            if event.parameter:
                state_size = balance.size(symbol(model.states[event.state]))
                whole = state_size if event.kind == ADD else balance.constant(0)
                balance.match(
                    balance.size(symbol(event.parameter)), whole - balance.constant(1.5), 1
                )  # type: ignore[operator]
        for name, said in study.declared.items():
            if said.expr and name in study.bases.values():
                balance.match(balance.size(symbol(name)), balance.size(parse(said.expr)), 0, 10)
        return balance.solve()
