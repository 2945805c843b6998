"""A table as a time series."""

from typing import Any

from odefit.data.read_table import read_table
from odefit.data.series import Series


def read_series(source: Any, **options: Any) -> Series:
    columns, about = read_table(source)
    time, prey, predator, *others = columns
    keys = ("source", "labels", "design", "time_unit", "notes") if about else ()
    return Series(
        columns[time],
        {"N": columns[prey], "P": columns[predator]},
        covariates={name: columns[name] for name in others},
        **{key: getattr(about, key) for key in keys},
    )
