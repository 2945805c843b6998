"""A model, a series and a design, matched up: what is observed, and what is to be estimated."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

from odefit.base.arrays import Array
from odefit.base.errors import InputError, Notice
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
from odefit.series.channels import match_channels, spare_columns
from odefit.series.design import Design
from odefit.series.events import parse_event
from odefit.series.experiments import split_experiments
from odefit.series.initial import beginning
from odefit.series.observations import flatten
from odefit.series.starts import Guess, time_scale
from odefit.series.weighting import build_objective


class Study:
    """``seen`` holds every observation, and ``fitted`` those that the objective counts.

    ``bases`` maps each name to estimate to its name in the model, from which an experiment's own
    copy differs by a suffix. What the design says of a parameter that the model lacks is dropped,
    since it may be meant for another model of a comparison.
    """

    def __init__(self, model: System, data: Series, design: Design, declared: Declared) -> None:
        self.model, self.data, self.given = model, data, declared
        self.declared = merged(model._declared, declared)
        self.events = [parse_event(typed, model, data) for typed in design.event]
        self.channels, assumed = match_channels(model, data, design, self.events)
        self.design = replace(design, forcing=self._forcing(design))
        self.experiments = split_experiments(data, self.channels, self.design.forcing, self.events)
        self.seen = flatten(data, self.channels, self.experiments)
        self.solver = self._solver()
        self._refuse_unusable()
        shared = with_helpers(self.solver.names, self.declared)
        self.design = replace(self.design, separate=[n for n in design.separate if n in shared])
        self._separate = self._separate_names()
        self.bases = self._bases(shared)
        self.first_values, self.pinned, self.fitted, of_the_start = beginning(self)
        self.notices = [*data.warnings, *assumed, *self._namesakes(), *of_the_start]
        self.objective = build_objective(self)
        self.spreads = self.objective.spreads
        for name in set(self.spreads) & set(self.bases):
            raise InputError(f'"{name}" names an error scale of this fit. Rename the parameter.')
        self.bases |= {name: name for name in self.spreads}

    def _forcing(self, design: Design) -> dict[str, str]:
        """Those given, and the user's own parameters that a column is named after."""
        model, spare = self.model, spare_columns(self.data, self.channels)
        own = (name for name in model.parameters if name not in (*model._meanings, *self.declared))
        found = {**{name: name for name in own if name in spare}, **design.forcing}
        return {name: column for name, column in found.items() if name in model.parameters}

    def _namesakes(self) -> Iterator[Notice]:
        """Warn of the user's own parameters that were probably meant to follow a column."""
        spare = {header.casefold(): header for header in spare_columns(self.data, self.channels)}
        for name in self.solver.names:
            held = self.declared.get(name, Declaration()).vary is False
            if name.casefold() in spare and name not in self.model._meanings and not held:
                header = spare[name.casefold()]
                message = (
                    f'{name} is fitted as a constant, although there is a column "{header}". To '
                    f"use the column, spell it the same way or give --forcing {name}={header}."
                )
                yield Notice("unused-column", message)

    @cached_property
    def _beyond_the_equations(self) -> list[str]:
        """The names that the indices and the events use."""
        used = names(*(channel.formula for channel in self.channels))
        sizes = [event.parameter for event in self.events if event.parameter]
        return [name for name in (*used, *sizes) if name not in (*self.model.states, TIME)]

    def _refuse_unusable(self) -> None:
        design = self.design
        if all(len(experiment.sampled) < 2 for experiment in self.experiments):
            raise InputError(
                f"{self.data.source} has observations at only one time, too few to show any "
                "dynamics. Add more, or check --time-column."
            )
        self._refuse_inseparable()
        for name in design.forcing:
            if name in (*self._beyond_the_equations, *design.separate, *self.given):
                raise InputError(
                    f'{name} follows the column "{design.forcing[name]}", so it cannot also be '
                    "fixed, started, bounded, separate, or used in an index or an event."
                )
        for name in set(self._beyond_the_equations) & set(self.model._initials):
            if design.noise == "both":
                raise InputError(
                    f"Under --noise both, no index or event can use {name}. Rename it."
                )
        for state in self._signed_states():
            if design.noise != "observation":
                raise InputError(
                    f"--noise {design.noise} works on logarithms, but {state} can be negative."
                )
        for channel in self.channels:
            if channel.state is None and design.noise == "process":
                raise InputError(
                    f'--noise process restarts each state from one column, but "{channel.label}" '
                    "is an index. Use --noise both."
                )

    def _refuse_inseparable(self) -> None:
        separate = self.design.separate
        if separate and self.data.experiment is None:
            raise InputError("--separate needs several experiments. Name --experiment-column.")
        for name, tie in ties(self.declared).items():
            copied = any(other.startswith(f"{name}_") for other in self.given)
            differs = copied or {*separate, *self.model._initials} & {*names(tie)}
            if name in separate and not differs:
                raise InputError(
                    f'{name} is tied to "{self.declared[name].expr}", which the experiments share, '
                    "so it cannot be separate. Name a parameter of the tie in --separate instead."
                )

    def _signed_states(self) -> list[str]:
        """Those that are observed below zero, or are said to start there."""
        model = self.model
        signed = [c.name for c in self.channels if c.state is not None and (c.values < 0).any()]
        for state, initial in zip(model.states, model._initials, strict=True):
            said = self.declared.get(initial, Declaration())
            if min(said.value or 0, said.min or 0) < 0:
                if state in model._populations:
                    raise InputError(
                        f"{initial} cannot be negative, since {state} is a population."
                    )
                signed.append(state)
        return signed

    def _solver(self) -> Solver:
        signed, forced = self._signed_states(), list(self.design.forcing)
        return Solver(self.model, signed=signed, forced=forced, extra=self._beyond_the_equations)

    def _separate_names(self) -> set[str]:
        """Those of which each experiment has its own, ties to them included."""
        separate = {*self.design.separate, *self.model._initials}
        return separate | {n for n, tie in ties(self.declared).items() if separate & {*names(tie)}}

    def _bases(self, shared: tuple[str, ...]) -> dict[str, str]:
        bases: dict[str, str] = {}
        for base in shared:
            for name in (self.own(base, i) for i in range(len(self.experiments))):
                if bases.setdefault(name, base) != base:
                    raise InputError(f'"{name}" is both a parameter and a copy of one. Rename it.')
        return bases

    def own(self, base: str, experiment: int) -> str:
        """The name that an experiment uses for one of the model's."""
        return base + self.experiments[experiment].suffix if base in self._separate else base

    @cached_property
    def time_scale(self) -> float:
        return time_scale(self.seen)

    @cached_property
    def space(self) -> Space:
        model = self.model
        formulas = (*model._formulas, *(channel.formula for channel in self.channels))
        powers = exponents(formulas, (*model.states, TIME, *self.design.forcing))
        signed = self._signed_initials()
        return Space(
            list(self.bases),
            self._declarations(),
            Guess(self),
            exponents=[name for name, base in self.bases.items() if base in powers],
            signed=[name for name, base in self.bases.items() if base in signed],
        )

    def _declarations(self) -> dict[str, Declaration]:
        """What is said of a parameter holds for each copy, unless the copy is named itself."""
        declared = {}
        for i in range(len(self.experiments)):
            renamed = {base: self.own(base, i) for base in self.bases.values()}
            for base, name in renamed.items():
                said = self.declared.get(base, Declaration())
                declared[name] = replace(said, expr=said.expr and substitute(said.expr, renamed))
                if name != base and name in self.declared:
                    declared[name] = declared[name].updated(self.declared[name])
        return declared | {n: Declaration(value, vary=False) for n, value in self.pinned.items()}

    def _signed_initials(self) -> set[str]:
        """A state that can cross zero may start below it, unless the data show it to be a count."""
        if not (self.seen.value < 0).any():
            return set()
        kinds = zip(self.model._initials, self.solver.kinds, strict=True)
        counts = {f"{c.name}0" for c in self.channels if not (c.values < 0).any()}
        return {initial for initial, kind in kinds if kind == FREE} - counts

    def columns(self, experiment: int) -> Array:
        """Where the solver's values stand among the space's, for one experiment."""
        return self.space.columns([self.own(name, experiment) for name in self.solver.names])
