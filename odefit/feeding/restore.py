"""Fits to feeding trials and to monitoring data, built again from their JSON."""

from collections.abc import Mapping
from typing import Any

from odefit.base.errors import Notice
from odefit.data.series import Series
from odefit.data.trials import Trials
from odefit.estimation.fit import Fit
from odefit.estimation.ranking import Comparison
from odefit.feeding.design import trial_evidence
from odefit.feeding.null_check import NullCheck
from odefit.feeding.problem import ResponseProblem
from odefit.feeding.quartiles import Quartiles
from odefit.feeding.ranking import Feeding
from odefit.feeding.recovered import MonitoringProblem, recover
from odefit.feeding.responses import build_problem
from odefit.feeding.trials import problem_kind
from odefit.feeding.verdict import Monitoring
from odefit.models.declaration import declare_all


def restore_problem(saved: Mapping[str, Any]) -> ResponseProblem:
    """The problem of a saved fit."""
    settings = saved["settings"]
    if saved["problem"] != "monitoring":
        return trials_problem(saved, Trials.from_dict(saved["data"]))
    said = (settings[key] for key in ("mortality", "conversion", "max_step", "impute"))
    evidence = recover(Series.from_dict(saved["data"]), *said)
    return build_problem(
        MonitoringProblem, saved["response"], evidence, declare_all(settings["params"])
    )


def trials_problem(saved: Mapping[str, Any], trials: Trials) -> ResponseProblem:
    """A saved fit's response and settings, with these trials."""
    settings = saved["settings"]
    said = (settings[key] for key in ("objective", "replaced", "others_interfere"))
    evidence = trial_evidence(trials, *said)
    return build_problem(
        problem_kind(evidence), saved["response"], evidence, declare_all(settings["params"])
    )


def restore_result(saved: Mapping[str, Any]) -> Comparison:
    """The result of ``fit_trials`` or ``kdd``, less its ``extras``."""
    fits = tuple(Fit._restored(fit, restore_problem(fit)) for fit in saved["fits"])
    failed = {entry["name"]: entry["error"] for entry in saved["failed"]}
    warnings = tuple(Notice(w["code"], w["message"]) for w in saved["warnings"])
    if saved["kind"] == Feeding.kind:
        return Feeding(fits, failed, warnings, indistinguishable=saved["indistinguishable"])
    quartiles = {
        fit["name"]: Quartiles(
            own["draws"], own["settled"], {name: tuple(q) for name, q in own["params"].items()}
        )
        for fit in saved["fits"]
        if (own := fit["quartiles"])
    }
    check = saved["null_check"] and NullCheck(**saved["null_check"])
    sweep = tuple(saved["sweep"])
    return Monitoring(fits, failed, warnings, quartiles=quartiles, null_check=check, sweep=sweep)
