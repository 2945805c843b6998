"""A paper's figures, set beside ours."""

from collections.abc import Mapping
from typing import Any

from odefit.base.errors import InputError, one_of
from odefit.base.result import Result, Table, plain
from odefit.models.expression import evaluate, names
from odefit.models.formula import parse
from odefit.studies.commands.forms import number

RANKINGS = ("compare", "feeding", "kdd")
COLUMNS = ("model", "quantity", "published", "odefit")


def check_published(table: Any, command: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """The table itself, once its form is found right. Its names are known only after the fit."""
    if table and (command not in ("fit", *RANKINGS) or "by" in options):
        raise InputError("Only a fit or a ranking takes a published table. Use a note instead.")
    shape = "quantity = number" if command == "fit" else "model = { quantity = number }"
    misshapen = InputError(f"The lines of a published table have the form {shape}.")
    if not isinstance(table, dict):
        raise misshapen
    for figures in _by_model(table, command == "fit").values():
        if not isinstance(figures, dict):
            raise misshapen
        for quantity, value in figures.items():
            parse(quantity)
            number(value)
    return table


def beside_published(result: Result, published: Mapping[str, Any]) -> Table:
    """A row for each published figure. A quantity is a name in the fit's JSON, or a formula."""
    saved = result.to_dict()
    fits = {fit["name"]: fit for fit in saved.get("fits", [saved])}
    failed = [failure["name"] for failure in saved.get("failed", ())]
    rows = []
    for model, figures in _by_model(published, "fits" not in saved).items():
        name = one_of("published model", model or next(iter(fits)), [*fits, *failed])
        for quantity, value in figures.items():
            ours = _quantity(fits[name], quantity) if name in fits else None
            rows.append((name, quantity, value, ours))
    title = f"Beside {published.get('source', 'the published figures')}"
    if any(ours is None for *_, ours in rows):
        title += " (a blank has no estimate)"
    return Table("published", COLUMNS, rows, title)


def _by_model(published: Mapping[str, Any], single: bool) -> dict[str, Any]:
    figures = {key: value for key, value in published.items() if key != "source"}
    return {"": figures} if single else figures


def _quantity(fit: Mapping[str, Any], quantity: str) -> float | None:
    known = {key: value for key, value in fit.items() if isinstance(value, int | float | None)}
    known["objective"] = fit["objective"]["value"]
    for name, estimate in (fit["derived"] | fit["params"]).items():
        known[name] = None if estimate.get("arbitrary") else estimate["value"]
    formula = parse(quantity)
    used = {name: known[one_of("published quantity", name, known)] for name in names(formula)}
    return None if None in used.values() else plain(evaluate([formula], used)[0])
