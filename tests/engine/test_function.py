import os
import subprocess
import sys

import numpy as np
import pytest

from odefit.engine import machine
from odefit.engine.function import Function, with_gradient
from odefit.engine.rates import ARGUMENTS
from odefit.engine.solver import Solver
from odefit.models.algebra import lower
from odefit.models.formula import parse
from odefit.models.predator_prey import PredatorPrey

WIDE = np.concatenate([np.geomspace(1e-200, 700, 300), -np.geomspace(1e-200, 700, 300), [0]])
CASES = {
    "exp(x)": np.exp,
    "log(x)": np.log,
    "sin(x)": np.sin,
    "cos(x)": np.cos,
    "tanh(x)": np.tanh,
    "abs(x)": np.abs,
    "sqrt(x)": np.sqrt,
    "1 - exp(x)": lambda x: -np.expm1(x),
    "x^0.3": lambda x: x**0.3,
    "x^-1": lambda x: 1 / x,
}


@pytest.mark.parametrize("text", CASES)
def test_compiled_functions_agree_with_numpy_to_rounding(text):
    x = np.append(WIDE, np.nan)
    with np.errstate(all="ignore"):
        truth = CASES[text](x)
    np.testing.assert_allclose(
        Function([lower(parse(text))], ["x"])(x[:, None])[:, 0], truth, 3e-13
    )


@pytest.mark.parametrize("text", CASES)
def test_derivatives_agree_with_differences(text):
    x = np.array([0.01, 0.3, 2.5])
    found = with_gradient((lower(parse(text)),), ("x",), ("x",))(x[:, None])
    truth = (CASES[text](x * (1 + 1e-6)) - CASES[text](x * (1 - 1e-6))) / (2e-6 * x)
    np.testing.assert_allclose(found[:, 1], truth, rtol=1e-5)


def test_exp_and_log_have_their_limits():
    function = Function([lower(parse("exp(x)")), lower(parse("log(x)"))], ["x"])
    found = function(np.array([[-np.inf], [np.inf], [-800.0], [800.0]]))
    assert found[:, 0].tolist() == [0, np.inf, 0, np.inf]
    assert found[1, 1] == np.inf


def test_the_generated_code_is_vector_arithmetic_with_no_calls():
    code = Solver(PredatorPrey("theta-sigmoid", inflow="sin(t)")).code
    assembly = machine.target().emit_assembly(machine.module("rates", ARGUMENTS, code.write))
    if not machine.target().triple.startswith("x86"):
        pytest.skip("the mnemonics are those of x86")
    assert "mulpd" in assembly
    assert "mulsd" not in assembly
    assert "call" not in assembly


PROGRAM = """
import numpy as np
from odefit.engine.function import Function
from odefit.models.algebra import lower
from odefit.models.formula import parse
print(Function([lower(parse("exp(x)"))], ["x"])(np.ones((1, 1)))[0, 0])
"""


def start(**environment):
    command = [sys.executable, "-c", PROGRAM]
    return subprocess.Popen(command, env={**os.environ, **environment}, stdout=subprocess.PIPE)


def check(process):
    assert float(process.communicate()[0]) == pytest.approx(np.e)


def test_the_cache_survives_rivals_damage_and_another_processor(tmp_path):
    for process in [start(ODEFIT_CACHE=str(tmp_path)) for _ in range(3)]:
        check(process)
    for path in tmp_path.rglob("*"):
        if path.is_file():
            path.write_bytes(path.read_bytes()[:-40])
    check(start(ODEFIT_CACHE=str(tmp_path)))
    check(start(ODEFIT_CACHE=str(tmp_path), NUMBA_CPU_NAME="generic"))
    assert len(list(tmp_path.iterdir())) == 2


def test_code_is_compiled_in_memory_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "file").touch()
    check(start(ODEFIT_CACHE=str(tmp_path / "file")))
