"""From arguments to an exit status."""

import functools
import json
import shlex
from collections.abc import Iterable, Sequence
from typing import Any

import click

from odefit.base.errors import InputError, Notice, OdefitError
from odefit.base.result import Block, Result, Table, to_text
from odefit.cli.parser import parser
from odefit.cli.progress import showing_progress
from odefit.cli.streams import tell, write
from odefit.studies.commands import analyse, save
from odefit.studies.commands.options import flag
from odefit.studies.commands.table import Command

DONE, FAILED, BAD_INPUT = 0, 1, 2


def run(arguments: Sequence[str]) -> int:
    program = parser(functools.partial(_perform, line=shlex.join(["odefit", *arguments])))
    try:
        return program.main(
            list(arguments) or ["--help"],
            "odefit",
            standalone_mode=False,
            windows_expand_args=False,
        )
    except click.UsageError as error:
        where = error.ctx.command_path if error.ctx else "odefit"
        tell(f"Error: {error.format_message()}\nSee {where} --help.")
        return BAD_INPUT
    except OdefitError as error:
        tell(f"Error: {error}")
        return BAD_INPUT if isinstance(error, InputError) else FAILED
    except MemoryError:
        tell("Error: There is not enough memory. Ask for less at once, or for fewer --jobs.")
        return FAILED


def _perform(command: Command, options: dict[str, Any], line: str) -> int:
    as_json = options.pop("json", False)
    for name in command.drawn:
        if name in options and "out" not in options:
            raise InputError(f"{flag(name)} changes only the figures, which need --out. Give both.")
    with showing_progress():
        result = analyse(command.name, options)
    if command.name == "explore":
        return DONE
    blocks = [] if as_json else _blocks(result, options)
    write(_json(result) if as_json else [to_text(blocks), "\n"])
    # A failure that stands in the result needs no second telling.
    _warn(notice for notice in result.warnings if notice.message not in blocks)
    if "out" in options:
        with showing_progress():
            notices = save(result, command.name, options, line)
        _warn(notices)
        tell(f"Saved in {options['out']}. Open report.html there.")
    return FAILED if result.kind == "run" and getattr(result, "failed", None) else DONE


def _json(result: Result) -> Iterable[str]:
    """In pieces, where the whole need not be in memory."""
    if hasattr(result, "_json_chunks"):
        return result._json_chunks()
    return [json.dumps(result.to_dict(), indent=2, allow_nan=False), "\n"]


def _warn(notices: Iterable[Notice]) -> None:
    for notice in notices:
        tell(f"Warning: {notice.message}")


def _blocks(result: Result, options: dict[str, Any]) -> list[Block]:
    """What is printed. A simulation is abridged unless its points were asked for."""
    blocks = result._blocks()
    if result.kind == "simulate" and "points" in options:
        return [result._tables()[0] if isinstance(block, Table) else block for block in blocks]
    return blocks
