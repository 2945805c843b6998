import math

import numpy as np
import pytest

from odefit import InputError, Trials, read_trials


@pytest.mark.parametrize(
    "header",
    [
        "prey,predators,eaten,time",
        "Prey density,Predator density,No. prey eaten,Trial duration (h)",
        "N0,P,Ne,T",
        "presas,predadores,presas consumidas,horas",
    ],
)
def test_columns_are_found_by_their_headers(save, header):
    trials = read_trials(save(f"{header}\n10,2,3,24\n20,0,1,12\n"))
    assert trials.to_frame().to_dict("list") == {
        "prey": [10, 20],
        "predators": [2, 0],
        "time": [24, 12],
        "eaten": [3, 1],
    }
    assert trials.warnings == ()


def test_predators_and_time_are_one_unless_given(save):
    path = save("density,killed,predator size,day\n10,3,55,2\n20,4,60,3\n")
    assert read_trials(path).predators.tolist() == read_trials(path).time.tolist() == [1, 1]
    assert read_trials(path, duration=40).time.tolist() == [40, 40]


def test_a_trial_with_no_outcome_is_left_out_aloud(save):
    trials = read_trials(save("prey,eaten\n10,NA\n20,4\n"))
    assert trials.place(0) == "lagoon.csv, line 3"
    assert "line 2" in trials.warnings[0].message


def test_assumptions_about_columns_are_warned_of(save):
    for text in ("x,y\n10,3\n20,4\n", "10,3\n20,4\n", "offered,alive\n10,7\n20,16\n"):
        trials = read_trials(save(text))
        assert trials.eaten.tolist() == [3, 4]
        assert trials.warnings[0].code == "assumed-columns"
    assert read_trials(save("prey,eaten,fish\n10,3,2\n")).warnings[0].code == "unused-column"


def test_clearance_gives_the_ration_at_the_mean_density(save):
    path = save(f"start,end,hours\n100,{100 / math.e},4\n50,50,4\n")
    trials = read_trials(path, volume=2)
    np.testing.assert_allclose(trials.prey, [100 * (1 - 1 / math.e), 50])
    # What left the water is what was eaten.
    np.testing.assert_allclose(trials.rate, [2 * 100 * (1 - 1 / math.e) / 4, 0])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("prey,eaten\n10,3\n,4\n", {}, "line 3: the empty cell"),
        ("prey,eaten\n10,3\n5,-4\n", {}, 'line 3: "eaten" is -4'),
        ("prey,eaten,time\n10,3,0\n", {}, "line 2.*above 0"),
        ("prey,proportion eaten\n10,0.3\n", {}, "--eaten-column"),
        ("prey,eaten per predator\n10,3\n", {}, "--rate-column"),
        ("prey,eaten,time\n10,3,1\n", {"duration": 2, "time_column": "time"}, "either --duration"),
        ("prey,eaten\n10,3\n", {"duration": -1}, "--duration"),
        ("a,b\n10,3\n", {"start_column": "a", "end_column": "b"}, "--volume"),
        ("start,end\n10,0\n", {"volume": 1}, 'line 2: "0" in column "end"'),
    ],
)
def test_unusable_trials_are_refused(save, text, options, message):
    with pytest.raises(InputError, match=message):
        read_trials(save(text), **options)


def test_trials_need_exactly_one_outcome():
    with pytest.raises(InputError, match="one outcome"):
        Trials(prey=[1, 2])


def test_other_peoples_trials_need_no_flags(outside):
    paths = [p for p in (outside / "feeding").rglob("*.csv") if p.read_text().startswith("prey,")]
    assert len(paths) > 40
    for path in paths:
        expected = np.genfromtxt(path, delimiter=",", names=True)
        trials = read_trials(path)
        for name in {"prey", "predators", "eaten", "time"} & set(expected.dtype.names):
            np.testing.assert_array_equal(getattr(trials, name), expected[name])
        assert trials.warnings == ()
