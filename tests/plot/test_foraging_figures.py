import io

import numpy as np
import pytest
from PIL import Image

from odefit import forage
from odefit.plot.foraging_animation import animation
from odefit.plot.gallery import exhibits


@pytest.fixture(scope="module")
def result():
    return forage(
        food=[50, 100, 200], fish=[4, 8], size=40, steps=400, satiation="linear", max_ration=20,
        responses=["holling2", "smooth-hockey-stick"],
    )  # fmt: skip


@pytest.fixture(scope="module")
def figures(result):
    return {exhibit.name: exhibit.figure for exhibit in exhibits(result)}


def test_a_grid_has_the_papers_four_figures_and_the_ranking(figures):
    assert list(figures) == ["ration", "surface", "ranking", "tracks", "food"]


def test_the_theory_and_the_best_fit_are_drawn_over_the_runs(result, figures):
    runs, stick, smoothed, best = figures["ration"].axes[0].lines
    assert list(runs.get_ydata()) == [r.mean for r in result.rations if r.fish == 4]
    food = stick.get_xdata()
    assert stick.get_ydata() == pytest.approx(np.minimum(food / 4, 20))
    assert smoothed.get_ydata() == pytest.approx(20 * (1 - np.exp(-400 * food / (1600 * 20))))
    fitted = result.fits[0].predict(food, predators=4)["rate"]
    assert best.get_ydata() == pytest.approx(fitted.to_numpy())


def test_the_maps_show_the_very_run_that_was_reported(result, figures):
    start, end = (len(ax.lines[0].get_xdata()) for ax in figures["food"].axes)
    (ration,) = (r for r in result.rations if (r.food, r.fish) == (100, 8))
    assert (start, start - end) == (100, 8 * ration.mean)


def test_no_track_is_drawn_across_the_torus(figures):
    path = figures["tracks"].axes[0].lines[0].get_xydata()
    assert np.isnan(path).any()
    assert np.nanmax(abs(np.diff(path, axis=0))) == 1


@pytest.mark.filterwarnings("error")
def test_an_empty_pond_can_be_drawn():
    drawn = list(exhibits(forage(food=0, fish=1, size=3, steps=1, renew=True)))
    for exhibit in drawn:
        exhibit.figure.savefig(io.BytesIO(), dpi=30)
    assert [exhibit.name for exhibit in drawn] == ["ration", "tracks", "food"]


def test_a_short_run_is_animated_step_by_step():
    gif = Image.open(io.BytesIO(animation(forage(food=20, fish=3, size=10, steps=4))))
    assert (gif.format, gif.n_frames) == ("GIF", 5)
