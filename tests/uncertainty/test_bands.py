import numpy as np
import pytest

import odefit


@pytest.mark.parametrize("count", [25, 3000])
def test_a_line_has_the_bands_of_regression_within_the_data_and_past_them(make_line, count):
    line, times = make_line(count, intervals="wald"), [0, 5, 30]
    found = odefit.bands(line.fit, times, draws=2000)
    for i, time in enumerate(times):
        for ends, extra in ((found.mean, 0), (found.new, line.variance)):
            expected = line.interval(np.array([1, time]), extra)
            assert np.array(ends["x"])[:, i] == pytest.approx(expected, abs=0.05 * np.ptp(expected))


def test_a_population_that_was_never_counted_has_no_band(prey_only):
    found = odefit.bands(prey_only, draws=50)
    assert np.isnan(found.mean["P"]).all()
    assert np.isfinite(found.mean["N"]).all()
    assert "no-band" in [warning.code for warning in found.warnings]


def test_bands_stop_at_zero(lotka):
    fit = odefit.fit(lotka, odefit.dataset("hare-lynx"), intervals="wald")
    assert odefit.bands(fit, draws=50).to_frame()["new_lower"].min() == 0


def test_new_trials_eat_no_more_than_they_are_offered():
    fit = odefit.fit_trials(odefit.dataset("reedfrog"), "holling2").best
    low, high = odefit.bands(fit, [5, 50], draws=50).new["eaten"]
    assert (low < high).all()
    assert (high <= [5, 50]).all()


def test_a_slice_holds_the_other_parameters(line):
    values, objective = odefit.slices(line.fit, vary={"b": (0, 3)}, points=7).curves["b"]
    expected = line.fit.objective + (values - line.values[1]) ** 2 * (line.time @ line.time)
    assert values.tolist() == [0, 0.5, 1, 1.5, 2, 2.5, 3]
    assert objective == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("vary", "words"),
    [({"b": (2, 1)}, "is empty"), ({"b": (-1, 1)}, "is positive"), ("c", "Unknown free parameter")],
)
def test_a_bad_slice_is_refused(line, vary, words):
    with pytest.raises(odefit.InputError, match=words):
        odefit.slices(line.fit, vary=vary)
