"""``run``."""

from collections.abc import Mapping
from typing import Any

from odefit.base.result import Result
from odefit.studies.commands.options import WORK
from odefit.studies.commands.table import among
from odefit.studies.scenario.running import run_scenario


def run(options: Mapping[str, Any]) -> Result:
    return run_scenario(options["scenario"], **among(options, WORK))
