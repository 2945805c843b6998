import io

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.backend_bases import MouseEvent
from matplotlib.figure import Figure

import odefit
from odefit import InputError, PredatorPrey, System, plot
from odefit.plot.gallery import exhibits

RM = {"r": 1, "K": 3, "a": 1, "h": 1, "e": 0.5, "mu": 0.2}


@pytest.fixture
def ax():
    return Figure().add_subplot()


def curve(ax, label):
    (points,) = (line.get_xydata() for line in ax.lines if line.get_label() == label)
    return points[~np.isnan(points[:, 0])].T


def test_the_isoclines_drawn_are_the_true_ones(ax):
    plot.phase_plane(odefit.phase_plane(PredatorPrey(), RM), ax=ax)
    prey, predators = curve(ax, "dN/dt = 0")
    assert predators == pytest.approx((1 - prey / 3) * (1 + prey), abs=1e-3)
    assert curve(ax, "dP/dt = 0")[0] == pytest.approx(2 / 3, abs=1e-3)
    assert curve(ax, "stable cycle").max(axis=1) == pytest.approx([2.116647, 1.962306], abs=1e-3)


def test_the_axes_make_room_for_the_samples(ax):
    data = odefit.Series([0, 1, 2], {"N": [1, 40, np.nan], "P": [9, 2, 1]})
    plot.phase_plane(odefit.phase_plane(PredatorPrey(), RM), data=data, ax=ax)
    assert curve(ax, "samples").tolist() == [[1, 40], [9, 2]]
    assert ax.get_xlim()[1] > 40
    assert ax.get_ylim()[1] > 9


def test_a_response_is_drawn_at_each_predator_density(ax):
    values, ranges = {"a": 2, "h": 0.5, "unused": 1}, {"N": (0, 8)}
    plot.response("arditi-ginzburg", values, predators=[1, 4], ranges=ranges, ax=ax)
    prey, intake = curve(ax, "P = 4")
    assert intake == pytest.approx(2 * prey / (4 + prey))
    assert prey.max() == 8


def test_ratio_dependent_isotrophs_are_rays_from_the_origin(ax):
    (lines,) = plot.isotrophs("arditi-ginzburg", RM, ax=ax).collections
    assert len(lines.levels) > 3
    for g, path in zip(lines.levels, lines.get_paths(), strict=True):
        prey, predators = path.vertices[path.vertices.min(axis=1) > 0.5].T
        assert prey / predators == pytest.approx(g / (1 - g), rel=0.01)


def test_each_response_has_its_predator_isocline(ax):
    plot.isoclines("holling2,beddington-deangelis", {**RM, "b": 0.5}, ax=ax)
    assert curve(ax, "holling2")[0] == pytest.approx(2 / 3, abs=1e-3)
    prey, predators = curve(ax, "beddington-deangelis")
    assert prey == pytest.approx(2 / 3 * (1 + 0.5 * predators), abs=1e-3)


def test_every_result_has_figures_that_can_be_saved():
    model, options = PredatorPrey(), {"responses": ["hassell"], "energy_balance": True}
    results = [
        odefit.phase_plane(model, {**RM, "b": 1, "e": 2}, **options),
        odefit.bifurcation(model, RM, "K", (0.2, 3), points=9),
        odefit.bifurcation(model, RM, "K", (0.2, 3), second=("h", (0.5, 2)), points=4),
        odefit.simulate(model, {**RM, "N0": [1, 2], "P0": 1}, np.arange(20)),
    ]
    drawn = [exhibit for result in results for exhibit in exhibits(result)]
    assert [exhibit.name for exhibit in drawn] == [
        *("phase-portrait", "response", "isotrophs", "surface", "isoclines"),
        *("bifurcation", "regimes", "trajectory"),
    ]
    assert all(ax.get_ylabel() for exhibit in drawn for ax in exhibit.figure.axes)
    for exhibit in drawn[::3]:
        exhibit.figure.savefig(io.BytesIO(), format="png", dpi=30)


def test_the_wrong_thing_to_draw_is_named(ax):
    with pytest.raises(InputError, match=r"odefit\.phase_plane"):
        plot.phase_plane(PredatorPrey(), ax=ax)
    with pytest.raises(InputError, match="3-D axes"):
        plot.surface("holling2", RM, ax=ax)
    with pytest.raises(InputError, match="No value for h"):
        plot.response("holling2", {"a": 1}, ax=ax)


def click(ax, point):
    canvas = ax.figure.canvas
    for name in ("button_press_event", "button_release_event"):
        canvas.callbacks.process(name, MouseEvent(name, canvas, *ax.transData.transform(point), 1))


def words(explorer):
    return explorer._plane.texts[-1].get_text()


def test_a_slider_changes_the_picture_to_just_what_a_full_redraw_gives():
    explorer = plot.explore(PredatorPrey(), RM, show=False)
    assert "unstable focus" in words(explorer)
    click(explorer._sliders["K"].ax, (2, 0.5))
    assert explorer.values["K"] == pytest.approx(2, rel=0.02)
    assert ": stable focus" in words(explorer)
    quick = np.array(explorer.figure.canvas.buffer_rgba())
    explorer.figure.canvas.draw()
    assert (quick == np.array(explorer.figure.canvas.buffer_rgba())).all()


def test_a_click_starts_a_trajectory_and_clear_removes_it():
    explorer = plot.explore(System({"x": "y", "y": "m*(1 - x^2)*y - x"}), {"m": 1}, show=False)
    click(explorer._plane, (-1, 2))
    assert [ax.lines[-1].get_ydata()[0] for ax in explorer._series] == pytest.approx([-1, 2])
    click(explorer._clear.ax, (0.5, 0.5))
    assert not explorer._series[0].lines


def test_another_response_brings_its_own_sliders():
    explorer = plot.explore(PredatorPrey(), RM, show=False)
    labels = [label.get_text() for label in explorer._choice.labels]
    explorer._choice.set_active(labels.index("beddington-deangelis"))
    assert explorer.model.response == "beddington-deangelis"
    assert set(explorer._sliders) == {*RM, "b"}


def test_without_a_display_the_explorer_says_so_and_leaves_no_figure():
    before = plt.get_fignums()
    with pytest.raises(InputError, match="needs a display"):
        plot.explore(PredatorPrey(), RM)
    assert plt.get_fignums() == before


def test_scarce_predators_are_not_flattened_on_the_floor(ax):
    values = {"r": 1, "K": 800, "a": 0.1, "h": 0.05, "e": 0.04, "mu": 0.4, "N0": 300, "P0": 10}
    plot.trajectory(odefit.simulate(PredatorPrey("holling2"), values, np.arange(100)), ax=ax)
    assert ax.get_yscale() == "log"


def test_a_distant_carrying_capacity_does_not_squeeze_the_samples(ax):
    data = odefit.dataset("hare-lynx")
    values = {"r": 0.55, "K": 3500, "a": 0.028, "e": 0.9, "mu": 0.84, "N0": 30, "P0": 4}
    portrait = odefit.phase_plane(PredatorPrey("linear"), values, data=data)
    assert plot.phase_plane(portrait, ax=ax).get_xlim()[1] < 3 * data.values["N"].max()
    assert portrait.equilibria[-1].state["N"] == pytest.approx(3500)


def test_equilibria_that_span_decades_get_an_axis_that_shows_them_and_zero(ax):
    diagram = odefit.bifurcation(System({"N": "N*(1 - N/K)"}), {}, "K", (1, 1e4), points=20)
    assert plot.bifurcation(diagram, ax=ax).get_yscale() == "symlog"
    assert -1 < ax.get_ylim()[0] < 0 < 1e4 < ax.get_ylim()[1]
