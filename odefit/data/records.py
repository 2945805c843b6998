"""What a series and a set of trials have in common: checked columns, and where they came from."""

import hashlib
import json
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np

from odefit.base.arrays import Array, frozen
from odefit.base.errors import InputError, Notice
from odefit.base.result import plain


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Records(ABC):
    """Rows of measurements, with an account of how they were read."""

    labels: Mapping[str, str] = field(default_factory=dict)
    source: str = "data"
    lines: Array | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[Notice, ...] = ()

    @abstractmethod
    def __len__(self) -> int:
        """The number of rows."""

    @abstractmethod
    def _measurements(self) -> dict[str, Any]:
        """Everything that can change the answer of a fit."""

    def place(self, row: int) -> str:
        """Where a row came from, for a message: "lagoon.csv, line 7"."""
        if self.lines is None:
            return f"{self.source}, row {row + 1}"
        return f"{self.source}, line {self.lines[row]}"

    def checksum(self) -> str:
        """The SHA-256 of the measurements, whatever the file was called or how it was saved."""
        content = json.dumps(plain(self._measurements()), sort_keys=True)
        return hashlib.sha256(content.encode()).hexdigest()

    def to_dict(self) -> dict[str, Any]:
        """Every field in the types that JSON has, with None for a missing value."""
        return plain({item.name: getattr(self, item.name) for item in fields(self)})

    @classmethod
    def from_dict(cls, saved: Mapping[str, Any]) -> Self:
        """The inverse of ``to_dict``. Keys that a later version added are ignored."""
        try:
            given = {item.name: saved[item.name] for item in fields(cls) if item.name in saved}
            given["warnings"] = [Notice(w["code"], w["message"]) for w in given.get("warnings", ())]
            return cls(**given)
        except (TypeError, ValueError, KeyError, AttributeError, OverflowError, InputError) as why:
            raise InputError(
                f"The saved data are damaged ({why}). Read the original file again."
            ) from why

    def _set(self, **values: Any) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)

    def _check_account(self, keys: list[str]) -> None:
        """Settle the descriptive fields, giving each of ``keys`` a label."""
        self._set(
            labels={key: key for key in keys} | {k: str(v) for k, v in self.labels.items()},
            source=str(self.source),
            notes=tuple(map(str, self.notes)),
            warnings=tuple(self.warnings),
        )
        if self.lines is not None:
            self._set(lines=read_only(numbers("lines", self.lines, len(self), int)))

    def _require(self, holds: Array, values: Array, what: str, rule: str) -> None:
        """Name the first row that breaks a rule."""
        if not holds.all():
            row = int(np.argmin(holds))
            found = "missing" if np.isnan(values[row]) else f"{values[row]:g}"
            raise InputError(f"{self.place(row)}: {what} is {found}, but it must be {rule}.")


def numbers(name: str, values: Any, rows: int | None = None, kind: type = float) -> Array:
    """One column as a read-only array, once it is found to have the right shape."""
    try:
        column = frozen(values)
    except (TypeError, ValueError, OverflowError) as why:
        raise InputError(f'"{name}" must hold numbers: {why}.') from why
    if column.ndim != 1 or column.size == 0:
        raise InputError(f'"{name}" must be a list of one or more numbers.')
    if rows is not None and column.size != rows:
        raise InputError(f'"{name}" has {column.size} values for {rows} rows. Give one a row.')
    if kind is not float and not np.isfinite(column).all():
        raise InputError(f'"{name}" must hold whole numbers.')
    return column.astype(kind, copy=False)


def read_only(array: Array) -> Array:
    array.flags.writeable = False
    return array
