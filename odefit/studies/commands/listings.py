"""``responses`` and ``datasets``: what is built in."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from odefit.base.errors import Notice
from odefit.base.result import Block, Result, Table
from odefit.data.datasets import datasets as bundled_datasets
from odefit.models import catalogue, parts
from odefit.models.classification import response_class
from odefit.studies.scenario.file import bundled_titles

Entries = list[dict[str, Any]]

MODIFIERS = {"refuge": "max(N - v, 0) in place of N", "interference": "g/(1 + b*P)"}


def _table(name: str, entries: Entries, *columns: str, title: str = "") -> Table:
    def cell(value: Any) -> Any:
        return ", ".join(value) if isinstance(value, tuple) else value

    return Table(name, columns, [[cell(entry[key]) for key in columns] for entry in entries], title)


@dataclass(frozen=True, repr=False)
class Catalogue(Result):
    kind = "responses"
    sections: Mapping[str, Entries]
    warnings: tuple[Notice, ...] = field(default=(), init=False)

    def _content(self) -> dict[str, Any]:
        return dict(self.sections)

    def _tables(self) -> list[Table]:
        return [_table(name, entries, *entries[0]) for name, entries in self.sections.items()]

    def _blocks(self) -> list[Block]:
        def paragraph(entry: dict[str, Any]) -> str:
            aliases = f" Also called {', '.join(entry['aliases'])}." if entry["aliases"] else ""
            lines = f"g = {entry['formula']}", entry["class"], f"{entry['source']}.{aliases}"
            return "\n  ".join((entry["name"], *lines))

        titles = {
            "modifiers": "Modifiers of any response, as in holling2+refuge",
            "growth_laws": "Prey growth (--growth)",
            "predator_equations": "Predator equations (--predator)",
        }
        return [
            "Functional responses (--response): g is the intake of one predator, with N prey and "
            "P predators. A formula of your own works too.",
            *map(paragraph, self.sections["responses"]),
            *(_table(k, self.sections[k], "name", "formula", title=t) for k, t in titles.items()),
            _table(
                "parameters", self.sections["parameters"], "name", "meaning", title="Parameters"
            ),
        ]


def responses(options: Mapping[str, Any]) -> Result:
    def described(part: parts.Part) -> dict[str, Any]:
        keys = ("name", "formula", "aliases")
        return {key: getattr(part.entry, key) for key in keys} | {"parameters": part.parameters}

    sections = {
        "responses": [
            described(parts.response(name))
            | {"class": response_class(name), "source": entry.source}
            for name, entry in catalogue.RESPONSES.items()
        ],
        "modifiers": [{"name": name, "formula": MODIFIERS[name]} for name in parts.MODIFIERS],
        "growth_laws": [described(parts.growth_law(name)) for name in catalogue.GROWTH_LAWS],
        "predator_equations": [
            described(parts.predator_equation(name)) for name in catalogue.PREDATOR_EQUATIONS
        ],
        "parameters": [{"name": name, "meaning": m} for name, m in catalogue.MEANINGS.items()],
    }
    return Catalogue(sections)


@dataclass(frozen=True, repr=False)
class Bundle(Result):
    kind = "datasets"
    datasets: Entries
    scenarios: Entries
    warnings: tuple[Notice, ...] = field(default=(), init=False)

    def _content(self) -> dict[str, Any]:
        return {"datasets": self.datasets, "scenarios": self.scenarios}

    def _tables(self) -> list[Table]:
        return [
            _table("datasets", self.datasets, *self.datasets[0]),
            _table("scenarios", self.scenarios, "name", "title", title="Studies for odefit run"),
        ]

    def _blocks(self) -> list[Block]:
        form = "{name} ({kind}, {rows} rows)\n{title}. Units: {units}.\n{credit} {cautions}"
        return [*(form.format(**entry).strip() for entry in self.datasets), self._tables()[1]]


def datasets(options: Mapping[str, Any]) -> Result:
    keys = ("name", "kind", "title", "rows", "units", "credit", "cautions")
    return Bundle(
        [{key: getattr(dataset, key) for key in keys} for dataset in bundled_datasets()],
        [{"name": name, "title": title} for name, title in bundled_titles().items()],
    )
