import numpy as np
import pytest
from scipy import stats

import odefit
from odefit.plot import style
from odefit.plot.gallery import Exhibit, exhibits
from odefit.plot.uncertainty import fit_exhibits


@pytest.fixture(scope="module")
def ranking():
    data = odefit.dataset("hare-lynx")
    return odefit.compare("linear,holling2", data, objective="log", intervals="profile")


@pytest.fixture
def ax():
    return style.new_figure().add_subplot()


def test_a_profile_shades_its_interval_to_the_edge_at_an_open_end(ranking, ax):
    odefit.plot.profile(ranking.best, "K", ax=ax)
    (shade,) = ax.patches
    assert shade.get_x() == pytest.approx(ranking.best.estimates["K"].interval[0])
    assert shade.get_x() + shade.get_width() == pytest.approx(ax.get_xlim()[1])


def test_residuals_are_drawn_against_normal_quantiles(ranking, ax):
    x, y = odefit.plot.residuals(ranking.best, ax=ax).lines[0].get_data()
    prey = ranking.best.residuals().query("population == 'N'")["residual"]
    assert x == pytest.approx(stats.norm.ppf((np.arange(21) + 0.5) / 21))
    assert y == pytest.approx(np.sort(prey) / np.sqrt(ranking.best.objective / 35))


def test_the_starts_that_agree_lie_at_zero(ranking, ax):
    behind = odefit.plot.starts(ranking.best, ax=ax).lines[0].get_ydata()
    assert behind[ranking.best.search.hits - 1] < 0.1
    assert (np.diff(behind) >= 0).all()


def test_every_result_has_its_figures(ranking):
    fit = ranking.best
    results = (
        odefit.slices(fit, vary=["K"]),
        odefit.bootstrap(fit, draws=40),
        odefit.bootstrap(ranking, draws=20),
        odefit.recovery(ranking, draws=5),
    )
    found = [*fit_exhibits(fit), *(each for result in results for each in exhibits(result))]
    assert all(isinstance(each, Exhibit) for each in found)
    wanted = {"profiles", "residual-checks", "slices", "pairs", "wins", "recovery"}
    assert wanted <= {each.name for each in found}


def test_a_pair_needs_draws(ranking):
    with pytest.raises(odefit.InputError, match="needs draws"):
        odefit.plot.pair(ranking.best, "r", "a")
