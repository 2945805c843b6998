import numpy as np
import pandas as pd
import pytest

import odefit


def table(**changes):
    columns = {"time": range(6), "prey": [9, 20, 31, 12, 5, 8], "predator": [2, 3, 7, 9, 4, 2]}
    return pd.DataFrame(columns | changes)


@pytest.mark.parametrize(
    ("model", "data", "options", "message"),
    [
        ("holing2", table(), {}, 'Did you mean "holling2"'),
        ("a*N/(1 +", table(), {}, r"a\*N/\(1 \+"),
        ("linear", table(prey=[9, 20, -31, 12, 5, 8]), {}, '-31 in "prey" is negative'),
        ("linear", table(prey=[9, 20, 0, 12, 5, 8]), {"objective": "log"}, "--detection-limit"),
        (
            "linear",
            table(prey=[0, 2, 3, 2, 5, 8]),
            {"objective": "log", "initial": "first"},
            "zero",
        ),
        ("linear", table(prey=[9, 20, 0, 12, 5, 8]), {"objective": "relative"}, "a zero"),
        ("linear", table(prey=[9, 2.5, 1, 12, 5, 8]), {"objective": "poisson"}, "2.5 .* whole"),
        ("linear", table(prey=[3] * 6), {}, "does not vary"),
        ("linear", table()[:3], {}, r"fewer observations \(6\) than free parameters \(7\)"),
        ("linear", table(time=[1] * 6), {}, "only one time"),
        ("linear", table(), {"start": {"K": 5}, "bound": {"K": (10, 99)}}, "outside its bounds"),
        ("linear", table(), {"fix": {"h": 0}}, 'Unknown parameter "h"'),
        ("linear", table(), {"fix": {"N0": -1}}, "cannot be negative"),
        ("linear", table(), {"objective": "lg"}, 'Did you mean "log"'),
        ("linear", table(), {"noise": "process", "objective": "sd"}, "works on logarithms"),
        ("linear", table(), {"detection_limit": 1}, "goes with --objective log"),
        ("linear", table(), {"objective": "log", "detection_limit": 0}, "above zero"),
        ("linear", table(), {"objective": "log", "detection_limit": {"Q": 1}}, "population"),
        ("linear", table(), {"objective": "poisson", "error_scale": "separate"}, "no error scale"),
        ("linear", table(), {"separate": "r"}, "--experiment-column"),
        ("linear", table(), {"separate": 3}, "list of texts"),
        ("linear", table(), {"forcing": {"r": "heat"}}, 'Unknown column "heat"'),
        ("linear", table(heat=range(6)), {"forcing": {"T": "heat"}}, 'Unknown parameter "T"'),
        ("linear", table(heat=range(6)), {"forcing": {"r": "heat"}, "fix": {"r": 1}}, "follows"),
        ("linear", table(), {"observe": {"prey": "q"}}, "uses no state"),
        ("linear", table(), {"observe": {"prey": "q*N"}, "noise": "process"}, "--noise both"),
        ("linear", table(), {"observe": {"prey": "N/N0"}, "noise": "both"}, "N0"),
        (odefit.System({"X": "-X", "Y": "X", "Z": "Y"}), table(), {}, "--column"),
        (3, table(), {}, "not a model"),
    ],
)
def test_bad_input_is_refused_with_its_cause(model, data, options, message):
    with pytest.raises(odefit.InputError, match=message):
        odefit.fit(model, data, **options)


def test_a_part_that_no_model_would_get_is_refused():
    with pytest.raises(odefit.InputError, match="growth applies to responses"):
        odefit.compare([odefit.PredatorPrey()], table(), growth="fox")


def test_a_model_that_blows_up_says_when_and_in_which_state():
    data = odefit.Series(np.arange(6), {"X": np.arange(1, 7)})
    with pytest.raises(odefit.ComputationError, match=r"X .*t = (1|0\.9999)|t = 1.* X"):
        odefit.fit(odefit.System({"X": "X^2"}), data, initial="first")


@pytest.mark.parametrize("where", [{"at": [-1]}, {"at": "soon"}, {"experiment": 1}, {"prey": 3}])
def test_a_prediction_that_cannot_be_made_is_refused(world, where):
    with pytest.raises(odefit.InputError):
        world.fit(table(), "linear", starts=8).predict(**where)


def test_an_empty_list_of_models_is_not_taken_for_the_usual_ones():
    with pytest.raises(odefit.InputError, match="no models"):
        odefit.compare([], "hare-lynx")


def test_a_tie_to_shared_parameters_cannot_be_separate(world):
    data = world.series(world.path(world.times), experiment=["x", "y"] * 20)
    with pytest.raises(odefit.InputError, match="cannot be separate"):
        world.fit(data, separate=["mu"], params={"mu": {"expr": "2*e"}})


def test_states_in_another_order_are_named_as_the_cause():
    backwards = odefit.System({"P": "c*N*P - d*P", "N": "a*N - b*N*P"})
    with pytest.raises(odefit.InputError, match="different orders"):
        odefit.compare(["linear", backwards], "hare-lynx")
