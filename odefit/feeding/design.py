"""From feeding trials to evidence: which trials count, and how their outcomes scatter."""

import numpy as np

from odefit.base.arrays import Array
from odefit.base.errors import InputError, Notice, one_of
from odefit.base.result import listed, show
from odefit.data.account import Account, counted
from odefit.data.trials import Trials
from odefit.estimation.counts import NegativeBinomial, Poisson
from odefit.estimation.normal import LeastSquares
from odefit.estimation.objective import Objective
from odefit.feeding.binomial import BetaBinomial, Binomial
from odefit.feeding.evidence import Evidence

SQUARES = ("plain", "relative", "log", "weighted")
REPLACED = {"poisson": Poisson, "negative-binomial": NegativeBinomial}
DEPLETED = {"binomial": Binomial, "beta-binomial": BetaBinomial}
OBJECTIVES = (*SQUARES, *REPLACED, *DEPLETED)


def trial_evidence(
    trials: Trials, objective: str | None, replaced: bool | None, others_interfere: bool
) -> Evidence:
    account = Account(list(trials.notes) or [f"{trials.source}: {counted(len(trials), 'trial')}."])
    account.warnings += trials.warnings
    if not isinstance(replaced, bool | None):
        raise InputError(f'replaced must be True or False, not "{replaced}".')
    name, depleted = _method(trials, objective, replaced, account)
    key = "rate" if trials.eaten is None else "eaten"
    kept = _informative(trials, key, account)
    _check(trials, kept, key, name, depleted)
    if others_interfere:
        why = "but --others-interfere needs whole predators, 1 or more. Leave it out for densities."
        _refuse(trials, kept & (trials.predators < 1), "predators", why)
        account.note("A predator interferes only with the others: b multiplies P − 1.")
    if trials.se is not None and name != "weighted":
        account.note("The standard errors were not used; --objective weighted uses them.")
    settings = {"objective": objective, "replaced": replaced, "others_interfere": others_interfere}
    return Evidence(
        trials.prey[kept], trials.predators[kept], _objective(trials, kept, key, name),
        time=trials.time[kept] if key == "eaten" else None, depleted=depleted, data=trials,
        notes=tuple(account.notes), notices=tuple(account.warnings), settings=settings,
    )  # fmt: skip


def _method(
    trials: Trials, objective: str | None, replaced: bool | None, account: Account
) -> tuple[str, bool]:
    """The objective's name, and whether the prey were depleted."""
    if objective is not None:
        one_of("objective", objective, OBJECTIVES)
    if trials.eaten is None:
        if objective not in (None, *SQUARES):
            raise InputError(
                f"{trials.source} holds rates, and {objective} is for counts. Use --objective "
                f"{listed(SQUARES, 'or')}, or name the counts with --eaten-column."
            )
        account.note("Rates are fitted by least squares, at the densities given.")
        return objective or "plain", False
    replaced = trials.replaced if replaced is None else replaced
    if replaced is None and objective in REPLACED:
        replaced = True
        message = (
            f"Eaten prey were taken to be replaced, since {objective} is for such trials. If they "
            "were not, use --objective binomial or beta-binomial."
        )
        account.warn("assumed-replaced", message)
    suitable = REPLACED if replaced else DEPLETED
    if objective not in (None, *SQUARES, *suitable):
        raise InputError(
            f"--objective {objective} does not suit prey that were {'' if replaced else 'not '}"
            f"replaced. Use {listed(suitable, 'or')}."
        )
    account.note(
        "Eaten prey were replaced: the number expected is g·P·time."
        if replaced
        else "Eaten prey were not replaced: their depletion is integrated over each trial."
        + (" If they were, use --replaced." if replaced is None else "")
    )
    return objective or next(iter(suitable)), not replaced


def _informative(trials: Trials, key: str, account: Account) -> Array:
    """Which trials can say something of the response. The others are left out, aloud."""
    outcome, controls = getattr(trials, key), trials.predators == 0
    empty = ~controls & (trials.prey == 0) & (key == "eaten")
    _refuse(trials, empty & (outcome > 0), key, "but no prey were offered. Correct the row.")
    if empty.any():
        account.note(
            f"Left out {counted(int(empty.sum()), 'trial')} in which no prey were offered."
        )
    if controls.any():
        account.warnings.append(_controls(trials, controls, key))
    kept = ~controls & ~empty
    if not (outcome[kept & (trials.prey > 0)] > 0).any():
        raise InputError(
            f"{trials.source}: nothing was eaten in any trial with predators and prey, so there is "
            "no response to fit. Check --prey-column, --predator-column and the outcome's column."
        )
    return kept


def _controls(trials: Trials, controls: Array, key: str) -> Notice:
    outcome = getattr(trials, key)[controls]
    message = f"Left out {counted(int(controls.sum()), 'trial')} with no predators, as controls. "
    if not outcome.any():
        return Notice("controls", message + "No prey were lost in them.")
    lost = f"Their mean rate is {show(outcome.mean(), 3)}"
    if key == "eaten":
        lost = f"They lost {show(outcome.sum())} of {show(trials.prey[controls].sum())} prey"
    return Notice(
        "controls",
        f"{message}{lost}, and the other trials were not corrected for that: every change in the "
        "prey is put down to the predators. Correct the outcomes first if it matters.",
    )


def _refuse(trials: Trials, wrong: Array, key: str, why: str) -> None:
    for row in np.flatnonzero(wrong).tolist():
        others = int(wrong.sum()) - 1
        more = f" The same goes for {counted(others, 'other row')}." if others else ""
        value = show(getattr(trials, key)[row], 10) or "missing"
        raise InputError(f'{trials.place(row)}: "{trials.labels[key]}" is {value}, {why}{more}')


def _check(trials: Trials, kept: Array, key: str, name: str, depleted: bool) -> None:
    outcome = getattr(trials, key)
    if depleted and (excess := kept & (outcome > trials.prey)).any():
        why = (
            f"more than the {show(trials.prey[excess][0], 10)} prey offered. Correct the row or, "
            "if eaten prey were replaced, use --replaced."
        )
        _refuse(trials, excess, key, why)
    if name not in SQUARES:
        why = (
            f"not a whole number, but {name} is for counts. Give the count of each trial, or fit "
            "means and densities with --objective plain."
        )
        for column in ("eaten", "prey") if depleted else ("eaten",):
            _refuse(trials, kept & (getattr(trials, column) % 1 != 0), column, why)
    if name in ("log", "relative"):
        why = f"but --objective {name} needs values above 0. Use --objective plain."
        _refuse(trials, kept & (outcome <= 0), key, why)
    if name == "weighted":
        if trials.se is None:
            raise InputError("--objective weighted needs standard errors. Name --se-column.")
        why = "but --objective weighted divides by it. Fill it in, or use --objective plain."
        _refuse(trials, kept & ~(trials.se > 0), "se", why)


def _objective(trials: Trials, kept: Array, key: str, name: str) -> Objective:
    observed = getattr(trials, key)[kept]
    groups = np.zeros(len(observed), dtype=np.int64)
    if name in REPLACED:
        return REPLACED[name](observed, groups)
    if name in DEPLETED:
        return DEPLETED[name](observed, groups, offered=trials.prey[kept])
    sizes = {"relative": getattr(trials, key), "weighted": trials.se}.get(name)
    weights = np.ones(len(observed)) if sizes is None else 1 / sizes[kept]
    return LeastSquares(name, observed, groups, weights, name == "log", name == "relative")
