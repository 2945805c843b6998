from pathlib import Path

import numpy as np

import odefit
from odefit.plot.gallery import exhibits

LAKES = Path(__file__).parents[2] / "scenarios" / "simulated-lakes.csv"


def test_the_isocline_is_where_intake_pays_for_mortality_and_seasons_stay_apart():
    series = odefit.read_series(LAKES, where={"lake": "rich"}, time_unit="months")
    found = odefit.kdd(series, "bcm, holling2", mortality=4, conversion=0.1, draws=0, null_draws=0)
    drawn = {exhibit.name: exhibit.figure for exhibit in exhibits(found)}
    assert list(drawn) == ["ranking", "intake", "fitted-recovered", "isoclines"]
    a, h, b = found.best.values.values()
    prey, predators = drawn["isoclines"].axes[0].lines[1].get_data()
    intake = a * prey / ((1 + a * h * prey) * (1 + b * predators))
    assert np.nanmax(abs(intake / 40 - 1)) < 0.01
    assert np.isnan(drawn["intake"].axes[0].lines[0].get_ydata()).sum() == 19
