import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from odefit import InputError, OdefitError, PredatorPrey, System
from odefit.models.algebra import derivatives, lower
from odefit.models.expression import evaluate, names
from odefit.models.formula import parse, split_list, substitute


def value(text, **values):
    return float(evaluate([lower(parse(text))], values)[0])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2*3 - 4/8", 6.5),
        ("8 - 3 - 2", 3),
        ("8/4/2", 1),
        ("2^3^2", 512),
        ("-2**2", -4),
        ("2^-1", 0.5),
        ("(-x)^3", -27),
        (".5e1 + 1.", 6),
        ("min(x, 2, 5) + max(x, 2) + abs(-x)", 8),
        ("exp(log(x)) + sqrt(4) + sin(pi/2) + cos(0)", 7),
        ("tanh(-x)", math.tanh(-3)),
        ("2·x² − 1", 17),
    ],
)
def test_a_formula_means_what_it_does_in_mathematics(text, expected):
    assert value(text, x=3.0) == pytest.approx(expected, rel=1e-14)


def test_names_that_libraries_reserve_are_ordinary_parameters():
    assert names(parse("N*E + I*S - beta/gamma + e")) == ("N", "E", "I", "S", "beta", "gamma", "e")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a*(N", "never closed"),
        ("a*N)", 'no "\\("'),
        ("2N", "operator is missing"),
        ("a*", "ends where"),
        ("0,5*N", "point for decimals"),
        ("ln(N)", 'Unknown function "ln"'),
        ("min(N)", "two or more"),
        ("lambda*N", "reserved word"),
        ("N.real", "not allowed"),
        ("1e999", "too large"),
        ("(" * 60 + "N" + ")" * 60, "nested"),
    ],
)
def test_a_mistake_is_explained_and_the_formula_quoted(text, message):
    with pytest.raises(InputError, match=message) as error:
        parse(text)
    assert text in str(error.value)


WORDS = [*"NPabgt012()+-*/^,. ", "**", "exp(", "log(", "min(", "sqrt(", "1e308", "+refuge", "ivlev"]


@settings(max_examples=200)
@given(st.text() | st.lists(st.sampled_from(WORDS), max_size=14).map("".join))
def test_any_text_gives_a_model_or_an_odefit_error(text):
    for build in (lambda: System({"N": text}), lambda: PredatorPrey(text)):
        try:
            outcome = build()
        except OdefitError as error:
            outcome = error
        assert str(outcome)


@pytest.mark.parametrize(
    "text", ["x^y", "(1 - exp(-x*y))/y", "tanh(x)/sqrt(x)", "max(x*x, sin(y))"]
)
@given(x=st.floats(1.1, 3), y=st.floats(0.001, 3))
@settings(max_examples=10)
def test_derivatives_match_finite_differences(text, x, y):
    (slope,) = evaluate(derivatives([lower(parse(text))], "x"), {"x": x, "y": y})
    difference = (value(text, x=x + 1e-6, y=y) - value(text, x=x - 1e-6, y=y)) / 2e-6
    assert slope == pytest.approx(difference, rel=1e-6, abs=1e-8)


def test_only_whole_names_are_substituted_and_only_outer_commas_split():
    assert substitute("N*Ni + 1e3*e", {"N": "x", "e": "y"}) == "x*Ni + 1e3*y"
    assert split_list("linear, min(a*N, 1/h),") == ["linear", "min(a*N, 1/h)"]
