from dataclasses import fields

import pytest

from odefit import forage
from odefit.foraging.pond import Pond, Run
from odefit.foraging.rules import Rules


@pytest.fixture
def rules():
    """Rules from the keywords of forage, with its defaults."""
    defaults = {field.name: forage.__kwdefaults__[field.name] for field in fields(Rules)}
    return lambda **options: Rules(**defaults | options)


@pytest.fixture
def pond(rules):
    def build(food, fish, seed=0, tracked=(0, 0), **options):
        return Pond(rules(**options), Run(seed, food, fish, 1), tracked)

    return build
