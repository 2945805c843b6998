import pytest

from odefit import PredatorPrey
from odefit.models.classification import local_class, response_class


@pytest.mark.parametrize(
    ("response", "expected"),
    [
        ("linear", "prey-dependent; unbounded in N; g/N is constant"),
        ("holling2", "prey-dependent; saturating; g/N falls"),
        ("holling3", "prey-dependent; saturating; g/N rises then falls"),
        ("holling4", "prey-dependent; dome-shaped; g/N falls"),
        ("ivlev-offset", "prey-dependent; saturating; g/N falls; prey can die out in finite time"),
        ("beddington-deangelis", "predator-dependent; saturating; g/N falls"),
        ("a*N/(P + a*h*N)", "ratio-dependent; saturating; g/N falls"),
        ("linear-ratio", "ratio-dependent; unbounded in N; g/N is constant; unbounded as P → 0"),
    ],
)
def test_a_response_is_classed_by_its_limits(response, expected):
    assert response_class(response) == expected


def test_a_class_that_depends_on_an_exponent_says_so():
    assert response_class("power").endswith("finite time for some parameters")


@pytest.mark.parametrize(
    ("response", "predator", "expected"),
    [
        ("holling2", "conversion", ("exposure", "none", "none")),
        ("holling4", "bazykin", ("defence", "none", "competition")),
        ("arditi-ginzburg", "conversion", ("exposure", "competition", "competition")),
        ("a*N*(1 + P)", "conversion", ("exposure", "cooperation", "cooperation")),
        ("a*N*(1 + P)", "leslie-gower", ("exposure", "cooperation", "competition")),
        ("holling1", "conversion", ("none", "none", "none")),
    ],
)
def test_the_class_at_a_state_follows_the_signs_of_three_derivatives(response, predator, expected):
    model = PredatorPrey(response, predator=predator)
    assert local_class(model, dict.fromkeys(model.parameters, 1.0) | {"N": 5, "P": 2}) == expected
