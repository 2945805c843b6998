"""The commands: what each is for, which options it takes and which function does it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from odefit.base.errors import InputError, one_of
from odefit.base.result import listed
from odefit.studies.commands import forms
from odefit.studies.commands import options as o
from odefit.studies.commands.options import Group, Option, flag

DATA = Option("data", forms.anything, "DATA", "a file, - for standard input, or a bundled dataset")
SCENARIO = Option("scenario", forms.text, "SCENARIO", "a TOML file, or a bundled study's name")


@dataclass(frozen=True)
class Command:
    """``home`` is the module of this package that has a function named as the command."""

    name: str
    home: str
    summary: str
    example: str
    groups: tuple[Group, ...]
    argument: Option | None = None
    # The options that show only in figures.
    drawn: tuple[str, ...] = ()

    @property
    def options(self) -> dict[str, Option]:
        found = [self.argument, *(option for group in self.groups for option in group.options)]
        return {option.name: option for option in found if option}

    @property
    def spellings(self) -> dict[str, str]:
        """The option that each keyword stands for. Where several are ranked, so can one be."""
        singular = {"response": "responses"} if "responses" in self.options else {}
        return singular | {name: name for name in self.options}

    def parse(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The options as the Python API takes them, once each is found to be known and of use."""
        known, spellings, parsed = self.options, self.spellings, {}
        for key, value in given.items():
            name = spellings[one_of(f"option of {self.name}", key.replace("-", "_"), spellings)]
            if name in parsed:
                raise InputError(f"{flag(name)} is given twice, in two spellings. Keep one.")
            try:
                parsed[name] = None if value is None else known[name].form(value)
            except InputError as error:
                raise InputError(f"{flag(name)}: {error}") from None
        parsed = {name: value for name, value in parsed.items() if value is not None}
        self._refuse_incomplete(parsed)
        return parsed

    def _refuse_incomplete(self, parsed: Mapping[str, Any]) -> None:
        known = self.options
        for name, option in known.items():
            if name not in parsed and option is self.argument:
                raise InputError(f"{self.name} needs {name}: {option.help}.")
            if name not in parsed and option.required:
                raise InputError(f"{self.name} needs {flag(name)} {option.metavar}. {option.help}")
            if name in parsed and option.needs and not set(option.needs) & set(parsed):
                others = listed((flag(other) for other in option.needs if other in known), "or")
                raise InputError(f"{flag(name)} does nothing without {others}. Give both.")


_OUTPUT = o.OUTPUT.without("animation")
_ONE_MODEL, _RESPONSES = o.MODEL.without("responses"), o.MODEL.only("responses")
_SERIES = (o.FILE, o.COLUMNS, o.SERIES_COLUMNS)
# What fits of a response alone, with no trajectory, have use for.
_FITTING = (
    o.PARAMETERS,
    o.UNCERTAINTY,
    o.FORECAST.only("points"),
    o.SEARCH.only("starts", "method"),
)
_RUNNING = (o.GROUPS, o.WORK, _OUTPUT)

# fmt: off
_COMMANDS = (
    Command("fit", "series", "Fit one model to a time series.",
            "hare-lynx --response holling2 --objective log",
            (_ONE_MODEL, o.DESIGN, o.PARAMETERS, o.UNCERTAINTY.without("recovery"), o.FORECAST,
             o.SEARCH, *_SERIES, *_RUNNING),
            DATA),
    Command("compare", "series", "Fit several models to a time series and rank them.",
            "hare-lynx --responses linear,holling2,holling3 --objective log",
            (o.MODEL.without("response"), o.DESIGN, o.PARAMETERS, o.UNCERTAINTY, o.FORECAST,
             o.SEARCH, *_SERIES, *_RUNNING),
            DATA),
    Command("simulate", "dynamics", "Follow a model through time.",
            "--set r=1,K=3,a=1,h=1,e=0.5,mu=0.2,N0=1,P0=1 --until 50",
            (_ONE_MODEL, o.VALUES, o.TIMES.without("vary"), _OUTPUT)),
    Command("phase", "dynamics", "Find equilibria and limit cycles, and draw the phase plane.",
            "--set r=1,K=3,a=1,h=1,e=0.5,mu=0.2 --out portrait",
            (o.MODEL, o.VALUES, o.PLANE, _OUTPUT), drawn=("responses", "scale")),
    Command("equilibria", "dynamics", "Find the equilibria of a system of any size.",
            "--model chain.toml --set K=10",
            (_ONE_MODEL, o.VALUES, o.PLANE.only("ranges"), _OUTPUT)),
    Command("bifurcation", "dynamics", "Follow equilibria and cycles as parameters vary.",
            "--set r=1,a=1,h=1,e=0.5,mu=0.2 --vary K=0.5:5",
            (_ONE_MODEL, o.VALUES, o.TIMES.only("vary", "points"), _OUTPUT)),
    Command("explore", "dynamics", "Open a window with a slider for each parameter.",
            "--from fit.json",
            (o.MODEL, o.VALUES)),
    Command("feeding", "feeding", "Fit responses to feeding trials and rank them.",
            "reedfrog --responses holling2,holling3",
            (_RESPONSES, o.DESIGN.only("objective"), o.TRIALS, *_FITTING,
             o.FILE.without("date_order"), o.COLUMNS, o.TRIAL_COLUMNS, *_RUNNING),
            DATA),
    Command("kdd", "feeding", "Rank responses by the intake recovered from monitoring data.",
            "plankton.csv --mortality 4 --conversion 0.1 --time-unit months",
            (_RESPONSES, o.MONITORING, *_FITTING, o.FILE, o.COLUMNS,
             o.SERIES_COLUMNS.without("se_column", "weight_column"), *_RUNNING),
            DATA),
    Command("forage", "feeding", "Simulate foraging fish, and see which response emerges.",
            "--food 1000,2000,4000 --fish 10,50,100 --replicates 5",
            (o.POND, o.FISH, _RESPONSES, o.WORK, o.OUTPUT)),
    Command("run", "study", "Run a whole study from a scenario file.",
            "osmar --out results",
            (o.WORK, o.OUTPUT), SCENARIO),
    Command("responses", "listings", "List the built-in responses and the other parts of a model.",
            "--json", (_OUTPUT.only("out"),)),
    Command("datasets", "listings", "List the bundled datasets and scenarios.",
            "--json", (_OUTPUT.only("out"),)),
)
# fmt: on
COMMANDS = {command.name: command for command in _COMMANDS}


def among(options: Mapping[str, Any], *groups: Group) -> dict[str, Any]:
    """Those of the options that belong to these groups."""
    names = {option.name for group in groups for option in group.options}
    return {name: value for name, value in options.items() if name in names}
