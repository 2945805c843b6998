"""``feeding``, ``kdd`` and ``forage``."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import odefit
from odefit.base.result import Result
from odefit.studies.commands import options as o
from odefit.studies.commands.further import fitted
from odefit.studies.commands.table import among


def feeding(options: Mapping[str, Any]) -> Result:
    trials = odefit.read_trials(
        options["data"], **among(options, o.FILE, o.COLUMNS, o.TRIAL_COLUMNS)
    )
    design = among(options, o.TRIALS, o.DESIGN)
    return fitted(partial(odefit.fit_trials, trials, options.get("responses"), **design), options)


def kdd(options: Mapping[str, Any]) -> Result:
    series = odefit.read_series(
        options["data"], **among(options, o.FILE, o.COLUMNS, o.SERIES_COLUMNS)
    )
    own = among(options, o.MONITORING, o.UNCERTAINTY.only("draws"))
    # The method has a bootstrap of its own, so draws are never idle.
    rest = {name: value for name, value in options.items() if name not in own}
    return fitted(partial(odefit.kdd, series, options.get("responses"), **own), rest)


def forage(options: Mapping[str, Any]) -> Result:
    return odefit.forage(**options)
