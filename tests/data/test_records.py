"""Series and trials as values, and the datasets that are shipped."""

import json

import numpy as np
import pytest

from odefit import InputError, Series, dataset, read_series, read_trials
from odefit.data.datasets import datasets


def test_rows_are_sorted_and_read_only():
    series = Series([1, 0, 1, 0], {"N": [5, 7, 4, 9]}, experiment=["a", "a", "a", "b"])
    assert (series.time.tolist(), series.values["N"].tolist()) == ([0, 1, 1, 0], [7, 4, 5, 9])
    with pytest.raises(ValueError, match="read-only"):
        series.values["N"][0] = 1


def test_the_checksum_follows_the_measurements_alone():
    checksum = Series([0, 1], {"N": [1, 2]}).checksum()
    assert Series([1, 0], {"N": [2, 1]}, source="other.csv").checksum() == checksum
    assert Series([0, 1], {"N": [1, 2.000001]}).checksum() != checksum


@pytest.mark.parametrize(
    ("time", "values", "message"),
    [
        ([0, 1], {"N": [1]}, "1 values for 2 rows"),
        ([0, np.nan], {"N": [1, 2]}, "row 2: the time is missing"),
        ([0, 1], {"N": [1, np.inf]}, "finite"),
        ([0, 1], {"N": ["a", "b"]}, "must hold numbers"),
        ([0, 1], [1, 2], "by name"),
        ([], {"N": []}, "one or more"),
    ],
)
def test_a_series_is_checked_as_it_is_made(time, values, message):
    with pytest.raises(InputError, match=message):
        Series(time, values)


@pytest.mark.parametrize("description", datasets(), ids=lambda description: description.name)
def test_a_dataset_matches_its_description_and_survives_json(description):
    data = dataset(description.name)
    assert type(data).__name__.lower() == description.kind
    assert (len(data), data.warnings) == (description.rows, ())
    assert description.credit in " ".join(data.notes)
    saved = json.loads(json.dumps(data.to_dict(), allow_nan=False))
    assert type(data).from_dict(saved).to_dict() == data.to_dict()


@pytest.mark.parametrize("name", ["huffaker", "reedfrog"])
@pytest.mark.parametrize("junk", [None, "x", 3, [[1]], {"a": {}}, [1, 2]])
def test_damaged_saved_data_are_refused_or_still_usable(name, junk):
    data = dataset(name)
    with pytest.raises(InputError, match="damaged"):
        type(data).from_dict(junk)
    for key in data.to_dict():
        try:
            loaded = type(data).from_dict(data.to_dict() | {key: junk})
        except InputError as error:
            assert "damaged" in str(error)
        else:
            assert repr(loaded) and loaded.place(0) and loaded.checksum()


def test_osmar_says_that_it_is_reconstructed():
    assert "reconstructed" in dataset("osmar").source
    assert "reconstructed" in repr(read_series("osmar"))


def test_a_dataset_carries_its_design():
    series = read_series("gause-didinium")
    assert series.design == {"event": ["N+=added_N@immigration", "P+=added_P@immigration"]}
    assert series.time[series.column("immigration") == 1].tolist() == [3, 6, 9, 12, 15]
    assert (read_trials("medoc-2013").replaced, read_trials("reedfrog").replaced) == (True, False)


def test_a_file_wins_over_a_dataset_of_the_same_name(save, monkeypatch):
    monkeypatch.chdir(save("t,prey,pred\n0,1,2\n1,3,4\n", "osmar").parent)
    assert (len(read_series("osmar")), len(dataset("osmar"))) == (2, 6)


def test_the_wrong_kind_of_dataset_names_the_right_command():
    with pytest.raises(InputError, match="odefit feeding"):
        read_series("reedfrog")
    with pytest.raises(InputError, match="odefit fit"):
        read_trials("osmar")
