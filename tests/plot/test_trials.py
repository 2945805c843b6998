import io

import numpy as np
import pytest

import odefit
from odefit.plot import style
from odefit.plot.gallery import problem_exhibits


def test_each_predator_density_has_its_curve_its_band_and_its_trials():
    found = odefit.fit_trials("rotifers-brachionus-chlorella", "arditi-ginzburg")
    ax = odefit.plot.trials(found, ax=style.new_figure().add_subplot())
    a, h = found.best.values.values()
    for curve, predators in zip(ax.lines[::2], (5, 10, 20), strict=True):
        prey, intake = curve.get_data()
        np.testing.assert_allclose(intake, a * prey / (predators + a * h * prey))
    assert (len(ax.collections), sum(len(dots.get_xdata()) for dots in ax.lines[1::2])) == (3, 9)


@pytest.mark.parametrize(
    ("data", "names"),
    [
        ("medoc-2013", ["trials", "responses", "isotrophs", "surface"]),
        ("reedfrog", ["trials", "responses"]),
    ],
)
def test_isotrophs_and_the_surface_need_several_predator_densities(data, names):
    found = odefit.fit_trials(data, "linear, crowley-martin", others_interfere=True)
    drawn = list(problem_exhibits(found.best._problem, found.fits))
    for exhibit in drawn:
        exhibit.figure.savefig(io.BytesIO(), dpi=30)
    assert [exhibit.name for exhibit in drawn] == names


def test_other_things_are_refused():
    with pytest.raises(odefit.InputError, match="fit_trials"):
        odefit.plot.trials(odefit.dataset("reedfrog"))
