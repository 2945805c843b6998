import itertools

import numpy as np
import pytest

import odefit
from odefit import plot
from odefit.plot import style
from odefit.plot.fits import diagnostics
from odefit.plot.gallery import Exhibit, exhibits

VALUES = {"r": 1, "K": 900, "a": 0.1, "h": 0.05, "e": 0.04, "mu": 0.4, "N0": 100, "P0": 4}
KNOWN = {name: VALUES[name] for name in ("r", "K", "a", "h", "e")}
QUICK = {"fix": KNOWN, "starts": 48, "intervals": "wald"}
MODEL = odefit.PredatorPrey("holling2")


def sampled(times):
    truth, rng = odefit.simulate(MODEL, VALUES, times), np.random.default_rng(0)
    return {name: x * np.exp(0.05 * rng.normal(size=len(x))) for name, x in truth.states.items()}


TIMES = np.linspace(0, 30, 16)
COUNTS = sampled(TIMES)


@pytest.fixture(scope="module")
def fit():
    return odefit.fit(MODEL, odefit.Series(TIMES, COUNTS), **QUICK)


@pytest.fixture
def ax():
    return style.new_figure().add_subplot()


def dots(ax):
    return [line for line in ax.lines if line.get_linestyle() == "None" and len(line.get_xdata())]


def curves(ax):
    return [line for line in ax.lines if line.get_linestyle() == "-" and len(line.get_xdata()) > 2]


def test_populations_of_very_different_sizes_each_fill_an_axis(fit, ax):
    assert plot.trajectory(fit, ax=ax) is ax
    for own, name in zip(ax.figure.axes, "NP", strict=True):
        (samples,), (curve,) = dots(own), curves(own)
        assert np.array_equal(samples.get_ydata(), COUNTS[name])
        truth = odefit.simulate(MODEL, fit.values, curve.get_xdata())[name]
        assert curve.get_ydata() == pytest.approx(truth, rel=1e-5)
        assert own.get_ylim()[1] < 1.5 * COUNTS[name].max()


def test_a_forecast_runs_on_inside_its_band(fit, ax):
    bands = odefit.bands(fit, np.linspace(0, 45, 30), draws=100)
    plot.trajectory(fit, bands=bands, ax=ax)
    assert curves(ax)[0].get_xdata()[-1] == 45
    outline = ax.collections[0].get_paths()[0].vertices
    assert outline[:, 1].max() == bands.mean["N"][1].max()


def test_zeros_are_drawn_at_the_detection_limit_on_a_logarithmic_axis(ax):
    data = odefit.Series(TIMES, {"N": np.where(COUNTS["N"] < 60, 0, COUNTS["N"])})
    fit = odefit.fit(MODEL, data, objective="log", detection_limit=60, **QUICK)
    plot.trajectory(fit, ax=ax)
    below, seen = dots(ax)
    assert list(below.get_ydata()) == [60] * (COUNTS["N"] < 60).sum() != []
    assert (seen.get_ydata().min() >= 60, ax.get_yscale()) == (True, "log")
    assert ax.figure.axes[1].get_ylabel() == "P (not observed)"
    with pytest.raises(odefit.InputError, match="two observed"):
        plot.orbit(fit, ax=ax)


def test_one_step_predictions_are_not_joined_through_the_samples(ax):
    fit = odefit.fit(MODEL, odefit.Series(TIMES, COUNTS), noise="process", **QUICK)
    plot.trajectory(fit, ax=ax)
    assert np.isnan(curves(ax)[0].get_ydata()).sum() == len(TIMES) - 1


def test_experiments_get_panels_and_one_can_be_chosen(ax):
    twice = {name: np.append(x, 1.1 * x) for name, x in COUNTS.items()}
    data = odefit.Series(np.tile(TIMES, 2), twice, experiment=np.repeat(["_a", "$x^$"], len(TIMES)))
    fit = odefit.fit(MODEL, data, **QUICK)
    plot.trajectory(fit, experiment="_a", ax=ax)
    assert np.array_equal(dots(ax)[0].get_ydata(), COUNTS["N"])
    figure = next(exhibits(fit)).figure
    figure.draw_without_rendering()
    assert len(figure.axes) == 4
    with pytest.raises(odefit.InputError, match='Unknown experiment "b"'):
        plot.trajectory(fit, experiment="b", ax=ax)


def test_a_long_series_is_drawn_as_pixels_with_a_few_numbers(ax):
    times = np.linspace(0, 30, 3000)
    fixed = odefit.fit(MODEL, odefit.Series(times, sampled(times)), fix=VALUES)
    plot.orbit(fixed, ax=ax)
    assert dots(ax)[0].get_rasterized()
    assert 5 < len(ax.texts) <= 20


def test_the_residuals_in_time_are_those_of_the_other_checks(fit, ax):
    plot.residuals(fit, check="time", ax=ax)
    in_time = [line.get_ydata() for line in dots(ax)]
    assert np.sign(in_time[0]) == pytest.approx(
        np.sign(COUNTS["N"] - fit.predict(dots(ax)[0].get_xdata())["N"])
    )
    ax.clear()
    plot.residuals(fit, ax=ax)
    ordered = np.concatenate([line.get_ydata() for line in ax.lines[:2]])
    assert np.sort(np.concatenate(in_time)) == pytest.approx(np.sort(ordered))


def test_samples_are_numbered_in_order_and_no_number_covers_another(fit, ax):
    plot.orbit(fit, ax=ax).figure.draw_without_rendering()
    expected = {str(i + 1): (n, p) for i, (n, p) in enumerate(zip(*COUNTS.values(), strict=True))}
    assert {text.get_text(): tuple(text.xy) for text in ax.texts} == expected
    boxes = [text.get_window_extent() for text in ax.texts]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_the_ranking_shows_each_model_at_its_distance_from_the_best(ax):
    ranked = odefit.compare(["linear", "holling2"], odefit.dataset("hare-lynx"), starts=48)
    plot.ranking(ranked, ax=ax)
    assert [label.get_text() for label in ax.get_yticklabels()] == [f.name for f in ranked.fits]
    assert list(dots(ax)[0].get_xdata()) == [f.aicc - ranked.best.aicc for f in ranked.fits]
    with pytest.raises(odefit.InputError, match=r"comparison\.best"):
        plot.trajectory(ranked, ax=ax)


def test_a_fit_has_its_figures_and_a_forced_one_has_no_phase_portrait(fit):
    found = [*exhibits(fit), *diagnostics(fit)]
    assert all(isinstance(each, Exhibit) for each in found)
    assert {"trajectory", "residuals", "phase-plane", "phase-portrait"} <= {e.name for e in found}
    seasonal = odefit.PredatorPrey("holling2", inflow="1 + sin(t)")
    forced = odefit.fit(seasonal, fit.data, fix=VALUES)
    assert "phase-portrait" not in {each.name for each in diagnostics(forced)}


def test_bands_are_found_on_request():
    fit = odefit.fit("linear", "hare-lynx", intervals="wald")
    with_bands, without = (
        plot.trajectory(fit, bands=bands, until=1925, ax=plot.style.new_figure().add_subplot())
        for bands in (True, False)
    )
    assert len(with_bands.collections) > len(without.collections)
