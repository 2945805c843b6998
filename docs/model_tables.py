"""Rewrite the tables of models.md from the catalogue: ``python docs/model_tables.py``."""

import re
from pathlib import Path

from odefit.models import catalogue
from odefit.models.classification import response_class

PAGE = Path(__file__).with_name("models.md")
MARKED = re.compile(r"(<!-- generated: (.+?) -->\n).*?(?=<!-- end -->)", re.DOTALL)


def table(header, rows):
    lines = [f"| {' | '.join(row)} |" for row in (header, *rows)]
    lines.insert(1, "|---" * len(header) + "|")
    return "\n".join(lines) + "\n"


def code(*names):
    return ", ".join(f"`{name}`" for name in names if name)


def limits(entry):
    return "; ".join(
        f"{limit.replace('→', ' → ')}: {code(left) if left in catalogue.RESPONSES else left}"
        for limit, left in entry.limits.items()
    )


def formulas(quantity, entries):
    rows = [(code(e.name), code(e.formula), limits(e), code(*e.aliases)) for e in entries.values()]
    return table(("Name", quantity, "Limits", "Also called"), rows)


def traits():
    rows = [
        (code(name), response_class(name), code(entry.greatest), code(entry.half), entry.source)
        for name, entry in catalogue.RESPONSES.items()
    ]
    return table(("Name", "Class", "Greatest intake", "Half-saturation", "Source"), rows)


def refreshed(page):
    """The page with each marked table as the catalogue now has it."""
    meanings = [(code(name), meaning) for name, meaning in catalogue.MEANINGS.items()]
    tables = {
        "responses": formulas("g(N, P)", catalogue.RESPONSES),
        "defaults": code(*catalogue.DEFAULT_RESPONSES) + ".\n",
        "traits": traits(),
        "growth": formulas("growth(N)", catalogue.GROWTH_LAWS),
        "predators": formulas("predator(N, P)", catalogue.PREDATOR_EQUATIONS),
        "parameters": table(("Name", "Meaning"), meanings),
    }
    return MARKED.sub(lambda found: f"{found[1]}\n{tables[found[2]]}\n", page)


if __name__ == "__main__":
    PAGE.write_text(refreshed(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
