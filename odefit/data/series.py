"""Populations counted through time."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from odefit.base.arrays import Array
from odefit.base.errors import InputError, unknown
from odefit.data.records import Records, numbers, read_only

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Series(Records):
    """Observations at known times: ``Series(time, {"N": prey, "P": predators})``.

    Rows are sorted by experiment, time and value, so nothing depends on the order they came in.
    Repeated times are replicates. NaN is a missing value, and a column of nothing else is a
    population that was never counted.

    ``errors`` holds standard errors, for the keys that have them, and ``headers`` the column that
    each key came from. ``covariates`` holds the file's other columns by header, and ``unreadable``
    says why any of them is not there. ``origin`` is the date of time 0, and ``design`` the fit
    options that a bundled study calls for.
    """

    time: Array
    values: Mapping[str, Array]
    _: KW_ONLY
    errors: Mapping[str, Array] = field(default_factory=dict)
    covariates: Mapping[str, Array] = field(default_factory=dict)
    headers: Mapping[str, str] = field(default_factory=dict)
    unreadable: Mapping[str, str] = field(default_factory=dict)
    experiment: Array | None = None
    time_unit: str | None = None
    origin: str | None = None
    design: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._set(time=numbers("time", self.time))
        if not hasattr(self.values, "items") or len(self.values) == 0:
            raise InputError('The values of a series go by name, as in {"N": prey, "P": predator}.')
        for name in ("values", "errors", "covariates"):
            columns = getattr(self, name).items()
            self._set(**{name: {str(k): numbers(k, v, len(self)) for k, v in columns}})
        if self.experiment is not None:
            self._set(experiment=np.array(self.experiment, dtype=str))
            if np.shape(self.experiment) != self.time.shape:
                raise InputError('"experiment" must name the experiment of every row.')
        if not all(isinstance(text, str | None) for text in (self.time_unit, self.origin)):
            raise InputError('"time_unit" and "origin" must be text.')
        self._set(
            **{name: dict(getattr(self, name)) for name in ("headers", "unreadable", "design")}
        )
        self._check_account(list(self.values))
        self._check_values()
        self._sort()

    def _check_values(self) -> None:
        self._require(np.isfinite(self.time), self.time, "the time", "a finite number")
        for key, column in (*self.values.items(), *self.covariates.items()):
            self._require(~np.isinf(column), column, f'"{self.labels.get(key, key)}"', "finite")
        for key, error in self.errors.items():
            if key not in self.values:
                raise unknown("population", key, self.values)
            usable = np.isnan(self.values[key]) | (np.isfinite(error) & (error > 0))
            self._require(usable, error, f'the standard error of "{self.labels[key]}"', "above 0")

    def _sort(self) -> None:
        groups = {"values": self.values, "errors": self.errors, "covariates": self.covariates}
        keys = [] if self.experiment is None else [self.experiment]
        keys += [self.time, *(group[key] for group in groups.values() for key in sorted(group))]
        order = np.lexsort(keys[::-1])
        for name, group in groups.items():
            self._set(**{name: {key: read_only(column[order]) for key, column in group.items()}})
        for name in ("time", "experiment", "lines"):
            if getattr(self, name) is not None:
                self._set(**{name: read_only(getattr(self, name)[order])})

    def __len__(self) -> int:
        return len(self.time)

    def __repr__(self) -> str:
        span = f"{self.time.min():g} to {self.time.max():g} {self.time_unit or ''}".rstrip()
        names = ", ".join(self.labels[key] for key in self.values)
        return f"<Series {self.source}: {len(self)} rows of {names}; time {span}>"

    def column(self, name: str) -> Array:
        """A population or a covariate, by its key, its label or its header."""
        labelled = {self.labels[key]: column for key, column in self.values.items()}
        headed = {self.headers.get(key, key): column for key, column in self.values.items()}
        known = {**labelled, **self.covariates, **headed, **self.values}
        headers = [*known, *self.unreadable]
        alike = [header for header in headers if header.casefold() == name.strip().casefold()]
        header = alike[0] if name not in headers and len(alike) == 1 else name
        if header in known:
            return known[header]
        if header in self.unreadable:
            raise InputError(self.unreadable[header])
        raise unknown("column", name, headers)

    def to_frame(self) -> "pd.DataFrame":
        """One row a sample: experiment, time, values, standard errors and covariates."""
        import pandas as pd

        columns = {} if self.experiment is None else {"experiment": self.experiment}
        columns |= {"time": self.time, **self.values}
        columns |= {f"{key}_se": error for key, error in self.errors.items()}
        others = {name: column for name, column in self.covariates.items() if name not in columns}
        return pd.DataFrame(columns | others)

    def _taken(self, rows: Array) -> "Series":
        """The series of these rows alone."""
        changes: dict[str, Any] = {
            name: {key: column[rows] for key, column in getattr(self, name).items()}
            for name in ("values", "errors", "covariates")
        }
        for name in ("time", "experiment", "lines"):
            if getattr(self, name) is not None:
                changes[name] = getattr(self, name)[rows]
        return replace(self, **changes)

    def _measurements(self) -> dict[str, Any]:
        names = ("time", "values", "errors", "covariates", "experiment")
        return {name: getattr(self, name) for name in names}
