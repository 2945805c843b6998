"""What is known about each bundled dataset, from the TOML file beside its table."""

import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from odefit.base.errors import one_of

FOLDER = Path(__file__).parent / "bundle"


@dataclass(frozen=True, kw_only=True)
class Description:
    """A bundled dataset. ``kind`` is "series" or "trials".

    ``source`` is the name under which it is shown, where the bare name would mislead.
    """

    name: str
    source: str
    kind: str
    title: str
    rows: int
    units: str
    credit: str
    cautions: str = ""
    time_unit: str | None = None
    labels: dict[str, str] = field(default_factory=dict)
    design: dict[str, Any] = field(default_factory=dict)

    @property
    def path(self) -> Path:
        return FOLDER / f"{self.name}.csv"

    @property
    def notes(self) -> tuple[str, ...]:
        """What is said wherever the dataset is used."""
        return tuple(filter(None, (f"{self.title}. {self.credit}", self.cautions)))


def names() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.toml"))


def describe(name: str) -> Description:
    one_of("dataset", name, names())
    facts = tomllib.loads((FOLDER / f"{name}.toml").read_text(encoding="utf-8"))
    rows = len((FOLDER / f"{name}.csv").read_bytes().splitlines()) - 1
    return Description(**{"name": name, "source": name, "rows": rows, **facts})
