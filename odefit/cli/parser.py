"""The table of commands as flags, and as their help."""

import itertools
from collections.abc import Callable
from typing import Any

import click

from odefit.base.version import VERSION
from odefit.studies.commands.forms import either, switch
from odefit.studies.commands.options import OUTPUT, Option, flag
from odefit.studies.commands.table import COMMANDS, Command

Action = Callable[[Command, dict[str, Any]], int]

ABOUT = "Simulate predator-prey systems, fit them to data and rank the mechanisms."
EPILOG = "Try: odefit compare hare-lynx\n\nEach command has its own --help."
JSON = Option("json", switch, "", "Print the result as JSON.")
SETTINGS = {"help_option_names": ["-h", "--help"], "max_content_width": 100}


class _Flag(click.Option):
    """It gathers every use as text, which the option's form reads and judges."""

    def __init__(self, option: Option, section: str, also: list[str]) -> None:
        self.section = section
        name = flag(option.name)
        if option.form in (switch, either):
            name += f"/{flag(f'no_{option.name}')}" if option.form is either else ""
            super().__init__([name], is_flag=True, default=None, help=option.help)
        else:
            about = f"Required. {option.help}" if option.required else option.help
            super().__init__([name, *also], multiple=True, metavar=option.metavar, help=about)


class _Subcommand(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        flags = (param for param in self.params if isinstance(param, _Flag))
        for title, members in itertools.groupby(flags, lambda param: param.section):
            with formatter.section(title):
                formatter.write_dl(list(filter(None, (m.get_help_record(ctx) for m in members))))


class _Program(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


def parser(action: Action) -> click.Group:
    """``action`` gets the command and the options that were given, and returns the exit status."""
    commands = [_subcommand(command, action) for command in COMMANDS.values()]
    program = _Program("odefit", commands, help=ABOUT, epilog=EPILOG, context_settings=SETTINGS)
    return click.version_option(VERSION, message="odefit %(version)s")(program)


def _subcommand(command: Command, action: Action) -> click.Command:
    def act(**values: Any) -> int:
        given = {name: value for name, value in values.items() if value not in ((), None)}
        return action(command, {name: _unwrapped(value) for name, value in given.items()})

    others = {name: [flag(key)] for key, name in command.spellings.items() if key != name}
    params: list[click.Parameter] = [
        _Flag(option, group.title, others.get(option.name, []))
        for group in command.groups
        for option in group.options
    ]
    if "out" in command.options:
        params.append(_Flag(JSON, OUTPUT.title, []))
    about = command.summary
    if argument := command.argument:
        params.append(click.Argument([argument.name]))
        about += f" {argument.metavar} is {argument.help}."
    return _Subcommand(
        command.name,
        params=params,
        callback=act,
        short_help=command.summary,
        help=f"{about}\n\n\b\nExample: odefit {command.name} {command.example}",
    )


def _unwrapped(value: Any) -> Any:
    return value[0] if isinstance(value, tuple) and len(value) == 1 else value
