"""A table as feeding trials."""

from typing import Any

from odefit.data.read_table import read_table
from odefit.data.trials import COLUMNS, Trials


def read_trials(source: Any, **options: Any) -> Trials:
    columns, about = read_table(source)
    given = {name: columns[name] for name in COLUMNS if name in columns}
    if about:
        given |= {"source": about.source, "labels": about.labels, **about.design}
    return Trials(**given)
