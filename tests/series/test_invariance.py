"""The fitted curves depend on the measurements alone."""

import numpy as np
import pytest

import odefit

DATA = odefit.dataset("gause-yeast")


def curves(response, objective, prey=1, predators=1, time=1, origin=0, rows=slice(None), jobs=1):
    values = {"N": DATA.values["N"][rows] * prey, "P": DATA.values["P"][rows] * predators}
    data = odefit.Series(DATA.time[rows] * time + origin, values)
    fit = odefit.fit(response, data, objective=objective, intervals="wald", jobs=jobs)
    found = fit.predict(DATA.time * time + origin)
    return np.array([found["N"] / prey, found["P"] / predators])


@pytest.mark.parametrize(
    ("response", "objective"),
    [("holling3", "sd"), ("theta-sigmoid", "log"), ("hassell-varley-holling", "relative"),
     ("beddington-deangelis", "sd"), ("holling2+refuge", "log"), ("u*N/(P^q + w*N)", "log")],
)  # fmt: skip
def test_units_and_the_origin_of_time_change_nothing(response, objective):
    changed = curves(response, objective, prey=1e6, predators=1e-3, time=365, origin=1900)
    np.testing.assert_allclose(changed, curves(response, objective), rtol=1e-3)


def test_row_order_and_threads_change_not_a_digit():
    shuffled = np.random.default_rng(0).permutation(len(DATA))
    np.testing.assert_array_equal(
        curves("crowley-martin", "sd", rows=shuffled, jobs=3), curves("crowley-martin", "sd")
    )
