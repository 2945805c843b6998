"""Which column is which, in wide and long tables."""

import csv
import pickle

import numpy as np
import pytest

from odefit import InputError, read_series
from odefit.data.read_table import read_table
from odefit.data.table import groups

LONG = """site,day,species,count,se,temp
A,0,roach,10,1,15
A,0,bleak,5,2,15
A,0,pike,1,3,15
A,1,roach,20,4,17
A,1,bleak,6,5,17
A,1,pike,2,6,17
B,0,roach,30,7,11
B,0,bleak,7,8,11
B,0,pike,3,9,11
"""


def codes(series):
    return [notice.code for notice in series.warnings]


def first_row(series):
    return {key: column[0] for key, column in series.values.items()}


@pytest.mark.parametrize(
    "header",
    ["Predators,Prey", "P,N", "Lynx,Hare", "predadores,presas", "wolves,moose", "Daphnia,algae"],
)
def test_telling_headers_need_no_assumption(read, header):
    series = read(f"t,{header}\n0,1,9\n1,2,8\n")
    assert (first_row(series), codes(series)) == ({"N": 9, "P": 1}, [])


def test_unknown_headers_are_taken_in_order_and_that_is_said(read):
    series = read("t,Foo,Bar\n0,1,9\n1,2,8\n")
    assert (first_row(series), codes(series)) == ({"N": 1, "P": 9}, ["assumed-columns"])
    assert '"Foo" the prey' in series.warnings[0].message
    assert "--prey-column" in series.warnings[0].message


def test_n_and_p_are_the_populations_unless_organisms_are_named(read):
    assert first_row(read("t,P,N,u\n0,1,9,5\n1,2,8,5\n")) == {"N": 9, "P": 1}
    assert first_row(read("t,P,N,algae,Daphnia\n0,1,9,7,3\n1,2,8,7,3\n")) == {"N": 7, "P": 3}


def test_many_candidates_stop_and_ask(read):
    with pytest.raises(InputError, match=r'"a", "b" or "c".*--prey-column and --predator-column'):
        read("t,a,b,c\n0,1,2,3\n1,4,5,6\n")


def test_an_unknown_column_has_the_nearest_suggested(read):
    with pytest.raises(InputError, match=r'--prey-column.*"Hair".*Did you mean "Hare"'):
        read("t,Hare,Lynx\n0,1,2\n1,4,5\n", prey_column="Hair")


def test_columns_are_added_up_unless_a_header_holds_the_plus(read):
    text = "t,A,B,A+B,age 1+,Z\n0,1,2,70,10,5\n1,,2,80,10,5\n"
    assert first_row(read(text, prey_column="A+B", predator_column="Z"))["N"] == 70
    series = read(text, prey_column="B + age 1++A", predator_column="6")
    np.testing.assert_array_equal(series.values["N"], [13, np.nan])
    assert codes(series) == ["incomplete-sum"]


@pytest.mark.parametrize(
    ("text", "options", "warned"),
    [
        ("t,prey,predator\n0,1,\n1,2,\n", {}, []),
        ("t,prey,temperature\n0,1,9\n1,2,9\n", {}, ["not-counted"]),
        ("t,prey,x\n0,1,9\n1,2,9\n", {"predator_column": "none"}, []),
    ],
)
def test_a_population_may_never_have_been_counted(read, text, options, warned):
    series = read(text, **options)
    assert np.isnan(series.values["P"]).all()
    assert "never counted" in " ".join(series.notes)
    assert codes(series) == warned


def test_states_are_found_by_header_or_left_uncounted(read):
    series = read("day,cases,s\n0,1,99\n1,5,95\n", states=["S", "I", "R"], column={"I": "cases"})
    np.testing.assert_equal(first_row(series), {"S": 99, "I": 1, "R": np.nan})
    assert codes(series) == ["not-counted"]
    with pytest.raises(InputError, match="--column STATE=NAME"):
        read("day,a,b\n0,1,99\n1,5,95\n", states=["S", "I"])


def test_other_columns_fail_only_when_asked_for(read):
    series = read("t,prey,pred,Temp,fed,who\n1,1,2,15,y,Ann\n0,3,-4,16,n,Bo\n")
    assert series.column("temp").tolist() == [16, 15]
    assert series.column("fed").tolist() == [0, 1]
    assert series.column("pred").tolist() == [-4, 2]
    assert series.place(0) == "lagoon.csv, line 3"
    with pytest.raises(InputError, match='line 2: "Ann"'):
        series.column("who")
    with pytest.raises(InputError, match='Did you mean "Temp"'):
        series.column("Tmp")


def test_weights_become_standard_errors(read):
    text = "t,prey,pred,se,w\n0,1,2,0.5,4\n1,3,,0.7,\n"
    series = read(text, se_column={"N": "se"}, weight_column={"P": "w"})
    np.testing.assert_equal(series.errors, {"N": [0.5, 0.7], "P": [0.5, np.nan]})
    with pytest.raises(InputError, match=r"line 3.*above 0"):
        read(text, se_column={"N": "w"})


def test_a_long_table_is_pooled_by_species_and_split_by_experiment(read):
    series = read(
        LONG,
        prey_column="roach+bleak",
        predator_column="pike",
        experiment_column="site",
        se_column={"P": "se"},
    )
    assert series.experiment.tolist() == ["A", "A", "B"]
    np.testing.assert_equal(series.values, {"N": [15, 26, 37], "P": [1, 2, 3]})
    assert series.errors["P"].tolist() == [3, 6, 9]
    assert series.column("temp").tolist() == [15, 17, 11]


def test_experiments_are_never_silently_pooled(read):
    with pytest.raises(InputError, match=r'"site".*--experiment-column "site".*--where'):
        read(LONG)
    assert len(read(LONG, experiment_column="none")) == 3
    wide = "{},t,prey,pred\na,0,1,2\na,1,3,4\nb,0,5,6\nb,1,7,8\n"
    assert codes(read(wide.format("lake"))) == ["pooled-rows"]
    assert codes(read(wide.format("replicate"))) == []


def test_a_long_table_does_not_depend_on_row_order(read):
    rows = ["0,foo,1", "0,bar,10", "0,bar,30", "0,foo,2", "1,foo,3", "1,bar,20"]
    one, other = (read("\n".join(["t,kind,x", *order])) for order in (rows, rows[::-1]))
    assert one.checksum() == other.checksum()
    assert one.values["N"].tolist() == [10, 30, 20]
    assert codes(one) == ["assumed-columns"]


def test_a_misspelt_species_is_pointed_out(read):
    series = read("t,species,n\n0,hare,9\n0,lynx,1\n1,hare,8\n1,lyxn,2\n")
    assert codes(series) == ["similar-names"]


def test_where_matches_text_or_numbers_and_headers_with_an_equals_sign(read):
    text = "t,prey,pred,pH=7,dose\n0,1,2,yes,1.0\n0,3,4,no,2.5\n1,5,6,no,1.0\n"
    assert read(text, where={"dose": 1}).values["N"].tolist() == [1, 5]
    assert read(text, where={"pH": "7=NO"}).values["N"].tolist() == [3, 5]
    with pytest.raises(InputError, match='Did you mean "yes"'):
        read(text, where={"pH=7": "yess"})


def test_groups_share_the_conventions_of_the_whole_file(save):
    text = "lake;date;prey;pred\nA;03/04/2001;1,234;2\nA;05/04/2001;3;4\nB;25/04/2001;1,5;x\n"
    parts = dict(groups(read_table(save(text)), "lake"))
    series = read_series(pickle.loads(pickle.dumps(parts["A"])))
    assert (series.time.tolist(), series.values["N"].tolist()) == ([0, 2], [1.234, 3])
    with pytest.raises(InputError, match='line 4: "x"'):
        read_series(parts["B"])


FLAGS_A_PERSON_NEEDS = {
    "lakeWAplankton.csv": {"prey_column": "Cryptomonas", "predator_column": "Daphnia"},
    "DataBarentsSea.txt": {"prey_column": "Capelin_TSB", "predator_column": "Cod3_biom"},
    "huffaker_1963.csv": {"where": {"Treatment": "60 weeks"}},
}


def test_other_peoples_files_hold_what_they_should(outside):
    with open(outside / "untidy" / "expected.csv", encoding="utf-8") as file:
        expectations = list(csv.DictReader(file))
    assert expectations
    for expected in expectations:
        name = expected["file"]
        series = read_series(outside / "untidy" / name, **FLAGS_A_PERSON_NEEDS.get(name, {}))
        rows = np.array([series.time, series.values["N"], series.values["P"]]).T
        if name == "lakeWAplankton.csv":  # its expected times are the years without their months
            rows[:, 0] = np.floor(rows[:, 0])
        assert series.labels == {"N": expected["prey_column"], "P": expected["predator_column"]}
        assert len(series) == int(expected["rows"])
        assert np.isfinite(rows).all(axis=1).sum() == int(expected["complete_rows"])
        for end, row in (("first", rows[0]), ("last", rows[-1])):
            values = [expected[f"{end}_{part}"] or "nan" for part in ("time", "prey", "predator")]
            np.testing.assert_allclose(row, np.array(values, dtype=float))
        assert codes(series) == []


@pytest.mark.parametrize(
    ("predator", "prey"),
    [
        ("Ladybirds (per plant)", "Aphids (per plant)"),
        ("lacewings_per_plant", "Aphids"),
        ("Ladybirds plant-1", "aphids/plant"),
        ("Wasps per host", "Hosts"),
    ],
)
def test_a_sampling_unit_is_not_taken_for_the_organism(read, predator, prey):
    data = read(f"day,{predator},{prey}\n0,1,50\n1,2,60\n")
    assert data.headers == {"N": prey, "P": predator}


def test_unknown_organisms_on_plants_are_not_silently_taken_for_plants(read):
    data = read("day,Aphids,Syrphids per plant\n0,50,1\n1,60,2\n")
    assert data.headers["N"] == "Aphids"
    assert [notice.code for notice in data.warnings] == ["assumed-columns"]


def test_logarithms_are_not_silently_taken_for_abundances(read):
    data = read("year,log10(hare),lynx\n2000,1.2,3\n2001,1.5,4\n")
    assert [notice.code for notice in data.warnings] == ["logarithms"]


def test_experiments_whose_names_differ_only_in_case_are_warned_of(read):
    text = "site,day,prey,predator\nNorth,0,5,1\nNorth,1,5,1\nnorth,2,5,1\n"
    assert [w.code for w in read(text, experiment_column="site").warnings] == ["similar-names"]
