"""The datasets that come with odefit."""

from odefit.data.bundled import Description, describe, names
from odefit.data.read_series import read_series
from odefit.data.read_table import read_bundled
from odefit.data.read_trials import read_trials
from odefit.data.series import Series
from odefit.data.trials import Trials


def dataset(name: str) -> Series | Trials:
    """A bundled dataset, with its units, credit and design. ``odefit datasets`` lists them."""
    description = describe(name)
    table = read_bundled(description)
    return read_series(table) if description.kind == "series" else read_trials(table)


def datasets() -> list[Description]:
    """Every bundled dataset, the series first."""
    return sorted(map(describe, names()), key=lambda description: description.kind)
