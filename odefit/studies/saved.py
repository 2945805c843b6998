"""Saved results, read back."""

import importlib
import json
import math
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from odefit.base.errors import InputError, Notice, one_of
from odefit.base.result import show
from odefit.base.version import FORMAT
from odefit.estimation.fit import Fit
from odefit.estimation.problem import EXACT
from odefit.estimation.ranking import Comparison

# Where each kind of problem has its restore_problem.
_HOMES = {
    "series": "odefit.series.fitting",
    "trials": "odefit.feeding.restore",
    "monitoring": "odefit.feeding.restore",
}
# Another processor scores a fit the same to far within this share.
SAME_SCORE = 1e-3
# Whatever a key that is missing, or holds the wrong thing, makes the restoring code raise.
_DAMAGE = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, InputError)


def load(path: str | os.PathLike[str]) -> Any:
    """The fits in a JSON file that odefit wrote. They predict, plot and can be profiled.

    A fit gives a ``Fit`` and a ranking a ``Comparison``. A batch gives those by group, as in
    ``batch["north"]``, and a scenario a dict of them by analysis.
    """
    saved = _read(path)
    try:
        found = restore(saved)
    except _DAMAGE as error:
        why = f'it has no "{error.args[0]}"' if isinstance(error, KeyError) else str(error)
        raise InputError(f'"{path}" is damaged: {why.rstrip(".")}. Run the fit again.') from error
    if found is None:
        raise InputError(
            f'"{path}" is a result of {saved["kind"]}, and holds no fit. Give the JSON of a fit or '
            "a ranking."
        )
    return found


def _read(path: str | os.PathLike[str]) -> dict[str, Any]:
    remedy = "Give a file that odefit wrote with --json or --out."
    try:
        if inside := sorted(Path(path).expanduser().glob("*.json")):
            raise InputError(f'"{path}" is a folder. Name the file in it: "{inside[0]}".')
        saved = json.loads(Path(path).expanduser().read_bytes(), parse_constant=_refuse_constant)
    except OSError as error:
        raise InputError(f'Cannot open "{path}": {error.strerror}. {remedy}') from None
    except TypeError:
        raise InputError(f'"{path}" is not a path. {remedy}') from None
    except (ValueError, RecursionError) as error:
        raise InputError(f'"{path}" is damaged, or is not JSON: {error}. {remedy}') from None
    version = saved.get("format") if isinstance(saved, dict) else None
    if isinstance(version, int | float) and version > FORMAT:
        raise InputError(
            f'"{path}" has format {version}, from a newer odefit; this one reads up to format '
            f"{FORMAT}. Upgrade odefit."
        )
    if version not in range(1, FORMAT + 1) or "kind" not in saved:
        raise InputError(f'"{path}" has no "format" and "kind" that odefit knows. {remedy}')
    return saved


def _refuse_constant(text: str) -> None:
    raise ValueError(f"it holds {text} for a number")


def restore(saved: Mapping[str, Any]) -> Any:
    """The result whose ``to_dict`` this is, or None if it holds no fit."""
    if "groups" in saved:
        from odefit.studies.batches.result import restore_batch

        return restore_batch(saved)
    if saved["kind"] == "run":
        done = {
            each["name"]: restore(each["result"]) for each in saved["analyses"] if "result" in each
        }
        return {name: result for name, result in done.items() if result is not None} or None
    if saved["kind"] == "fit":
        return _fit(saved)
    if saved["kind"] in ("feeding", "kdd"):
        from odefit.feeding.restore import restore_result

        return restore_result(saved)
    if saved["kind"] not in ("compare", "forage") or not saved["fits"]:
        return None
    failed = {failure["name"]: failure["error"] for failure in saved["failed"]}
    warnings = tuple(Notice(w["code"], w["message"]) for w in saved["warnings"])
    return Comparison(tuple(map(_fit, saved["fits"])), failed, warnings)


def _fit(saved: Mapping[str, Any]) -> Fit:
    home = importlib.import_module(_HOMES[one_of("kind of fit", saved["problem"], _HOMES)])
    fit = Fit._restored(saved, home.restore_problem(saved))
    problem = fit._problem
    score = float(problem.objective.value(problem.loss(fit._x[None], accuracy=EXACT)[0]))
    if math.isclose(score, fit.objective, rel_tol=SAME_SCORE, abs_tol=1e-12):
        return fit
    message = (
        f"The saved values score {show(score) or 'nothing'} on the saved data, but the file says "
        f"{show(fit.objective)}. If it was edited, its scores and intervals are void: fit again."
    )
    return replace(fit, warnings=(*fit.warnings, Notice("score-differs", message)))
