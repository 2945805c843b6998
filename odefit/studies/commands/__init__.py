"""Commands by keyword: what the command line, scenario files and batches all call.

Importing this package loads no numerical library.
"""

import importlib
from collections.abc import Mapping
from typing import Any

from odefit.base.errors import Notice, one_of
from odefit.base.result import Result
from odefit.studies.commands.options import GROUPS, OUTPUT
from odefit.studies.commands.table import COMMANDS, among


def analyse(command: str, options: Mapping[str, Any]) -> Result:
    """Do what a command does. The options are its flags as keywords, and ``data``.

    A folder named by ``out`` is checked first, and a batch keeps its finished groups there.
    ``save`` writes the rest.
    """
    declared = COMMANDS[one_of("command", command, COMMANDS)]
    parsed = declared.parse(options)
    output, batch = among(parsed, OUTPUT), among(parsed, GROUPS)
    own = {name: value for name, value in parsed.items() if name not in output | batch}
    if output:
        from odefit.studies.output import check_folder, check_formats

        check_formats(output.get("figure_formats", ()))
        check_folder(output["out"], command)
    if batch:
        from odefit.studies.batches.running import run_groups

        jobs = own.pop("jobs", None)
        return run_groups(command, own, **batch, out=output.get("out"), jobs=jobs)
    return getattr(importlib.import_module(f"{__name__}.{declared.home}"), command)(own)


def save(result: Result, command: str, options: Mapping[str, Any], line: str) -> list[Notice]:
    """Write the folder that the options ask for, if any. ``line`` is what reproduces it."""
    parsed = COMMANDS[command].parse(options)
    if not (output := among(parsed, OUTPUT)):
        return []
    from odefit.studies.output import write_folder

    return write_folder(
        result, output.pop("out"), command=line, seed=parsed.get("seed", 0), **output
    )
