"""A model, a series and a design, matched up: what is observed, and what is to be estimated."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from odefit.base.arrays import Array
from odefit.base.errors import InputError, Notice, one_of
from odefit.base.result import listed
from odefit.data.series import Series
from odefit.engine.rates import FREE
from odefit.engine.solver import Solver
from odefit.estimation.balance import exponents
from odefit.estimation.constraints import Declared, merged, with_helpers
from odefit.estimation.space import Space
from odefit.models.declaration import Declaration, ties
from odefit.models.expression import names
from odefit.models.formula import TIME, substitute
from odefit.models.system import System
from odefit.series.channels import match_channels
from odefit.series.design import Design
from odefit.series.events import parse_event
from odefit.series.experiments import split_experiments
from odefit.series.observations import Observations, flatten
from odefit.series.starts import Guess
from odefit.series.weighting import build_objective


class Study:
    """``seen`` holds every observation, and ``fitted`` those that the objective counts.

    ``bases`` maps each name to estimate to its name in the model, from which an experiment's own
    copy differs by a suffix.
    """

    def __init__(self, model: System, data: Series, design: Design, declared: Declared) -> None:
        self.model, self.data, self.given = model, data, declared
        self.declared = merged(model._declared, declared)
        self.channels, notices = match_channels(model, data, design)
        self.design = design = replace(design, forcing=self._forcing(design))
        self.notices = [*data.warnings, *notices]
        self.events = [parse_event(typed, model, data) for typed in design.event]
        self.experiments = split_experiments(data, self.channels, design.forcing, self.events)
        self.seen = flatten(data, self.channels, self.experiments)
        self._refuse_unusable()
        self.solver = self._solver()
        self.bases = self._bases()
        self.first_values, self.pinned, self.fitted = self._first_samples()
        self.objective = build_objective(self)
        self.spreads = self.objective.spreads
        for name in set(self.spreads) & set(self.bases):
            raise InputError(f'"{name}" names an error scale of this fit. Rename the parameter.')
        self.bases |= {name: name for name in self.spreads}

    def _forcing(self, design: Design) -> dict[str, str]:
        """Those given, and the user's own parameters that a column is named after."""
        for name in design.forcing:
            one_of("forced parameter", name, self.model.parameters)
        taken = [channel.values for channel in self.channels]
        headers = [
            h for h, column in self.data.covariates.items() if not any(column is t for t in taken)
        ]
        own = (n for n in self.model.parameters if n not in (*self.model._meanings, *self.declared))
        return {
            **{name: name for name in own if name in (*headers, *self.data.unreadable)},
            **design.forcing,
        }

    def _refuse_unusable(self) -> None:
        if all(len(experiment.sampled) < 2 for experiment in self.experiments):
            raise InputError(
                f"{self.data.source} has observations at only one time, too few to show any "
                "dynamics. Add more, or check --time-column."
            )
        if self.design.separate and self.data.experiment is None:
            raise InputError("--separate needs several experiments. Name --experiment-column.")
        for channel in self.channels:
            for name in set(names(channel.formula)) & set(self.design.forcing):
                raise InputError(
                    f'The formula for "{channel.label}" cannot use the forcing {name}.'
                )
            if channel.state is None and self.design.noise == "process":
                raise InputError(
                    f'--noise process restarts from observed states, but "{channel.label}" is a '
                    "formula of them. Use --noise both."
                )

    def _solver(self) -> Solver:
        model = self.model
        used = names(*(channel.formula for channel in self.channels))
        extra = [n for n in used if n not in (*model.states, TIME)]
        extra += [event.parameter for event in self.events if event.parameter]
        signed = [c.name for c in self.channels if c.state is not None and (c.values < 0).any()]
        for state, initial in zip(model.states, model._initials, strict=True):
            said = self.declared.get(initial, Declaration())
            if min(said.value or 0, said.min or 0) < 0:
                if state in model._populations:
                    raise InputError(
                        f"{initial} cannot be negative, since {state} is a population."
                    )
                signed.append(state)
        return Solver(model, signed=signed, forced=list(self.design.forcing), extra=extra)

    def _bases(self) -> dict[str, str]:
        shared = with_helpers(self.solver.names, self.declared)
        separate = {one_of("parameter", name, shared) for name in self.design.separate}
        separate |= set(self.model._initials)
        separate |= {n for n, tie in ties(self.declared).items() if separate & set(names(tie))}
        self._separate = separate
        pairs = [(self.own(base, i), base) for base in shared for i in range(len(self.experiments))]
        for name, base in pairs:
            if dict(pairs)[name] != base:
                raise InputError(f'"{name}" is both a parameter and a copy of {base}. Rename it.')
        return dict(pairs)

    def own(self, base: str, experiment: int) -> str:
        """The name that an experiment uses for one of the model's."""
        return base + self.experiments[experiment].suffix if base in self._separate else base

    def _first_samples(self) -> tuple[dict[str, tuple[float, int]], dict[str, float], Observations]:
        """Each initial state's earliest observation, those to pin, and what is left to fit."""
        seen, firsts, pinned, unpinned = self.seen, {}, {}, []
        conditional, kept = self.design.noise != "observation", np.ones(len(seen.time), dtype=bool)
        if conditional and self.design.detection_limit is None:
            kept = seen.value > 0
        for i, experiment in enumerate(self.experiments):
            for c, channel in enumerate(self.channels):
                own = (seen.experiment == i) & (seen.channel == c)
                if channel.state is None or not own.any():
                    continue
                base, first = f"{channel.name}0", own & (seen.time == seen.time[own][0])
                name, value = self.own(base, i), float(seen.value[first].mean())
                firsts[name] = value, c
                said = [self.declared.get(key, Declaration()) for key in (name, base)]
                held = any(s.vary is False or s.expr for s in said)
                if held or not (conditional or self.design.initial == "first"):
                    continue
                if seen.time[own][0] > experiment.start or (value == 0 and conditional):
                    unpinned.append(name)
                    continue
                pinned[name] = value
                if conditional or first.sum() == 1:
                    kept &= ~first
        if unpinned and not conditional:
            message = f"The first sample gives no value for {listed(unpinned)}, which was fitted."
            self.notices.append(Notice("initial-fitted", message))
        return firsts, pinned, seen.part(kept)

    @cached_property
    def space(self) -> Space:
        declared = {}
        for i in range(len(self.experiments)):
            renamed = {base: self.own(base, i) for base in self.bases.values()}
            for base, name in renamed.items():
                said = self.declared.get(base, Declaration())
                said = replace(said, expr=said.expr and substitute(said.expr, renamed))
                declared[name] = said.updated(
                    self.declared.get(name, Declaration()) if name != base else Declaration()
                )
        declared |= {name: Declaration(value, vary=False) for name, value in self.pinned.items()}
        model = self.model
        formulas = (*model._formulas, *(channel.formula for channel in self.channels))
        powers = exponents(formulas, (*model.states, TIME, *self.design.forcing))
        free = [
            x for x, kind in zip(model._initials, self.solver.kinds, strict=True) if kind == FREE
        ]
        # A state that can cross zero may start below it, unless the data show it to be a count.
        counts = [f"{c.name}0" for c in self.channels if not (c.values < 0).any()]
        crossing = free if (self.seen.value < 0).any() else []
        return Space(
            list(self.bases),
            declared,
            Guess(self),
            exponents=[name for name, base in self.bases.items() if base in powers],
            signed=[n for n, base in self.bases.items() if base in crossing and base not in counts],
        )

    def columns(self, experiment: int) -> Array:
        """Where the solver's values stand among the space's, for one experiment."""
        return self.space.columns([self.own(name, experiment) for name in self.solver.names])
