"""Whatever the input, the outcome is a result or an OdefitError."""

import io
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from odefit import InputError, OdefitError, read_series, read_trials
from odefit.data import limits, stored

HEADERS = ["time", "date", "year", "month", "day", "prey", "predator", "species", "count", "eaten"]
HEADERS += ["rate", "hare", "lynx", "site", "rep", "N", "P", "", "a+b", "start", "end"]
CELLS = ["0", "1", "2", "12", "2000", "-3", "1.5", "1,5", "1,234", "1.234", "1e308", "", "NA", "y"]
CELLS += ["hare", "lynx", "Feb 2000", "03/04/2001", "9999-12-31 24:00", "12:30", '"', "#", "Total"]
OPTIONS = [{}, {"time_unit": "seconds"}, {"prey_column": "2+3"}, {"experiment_column": "1"}]
OPTIONS += [{"species_column": "2"}, {"time_column": "1+2"}, {"states": ["N", "hare"]}]
OPTIONS += [{"se_column": {"N": "4"}}, {"where": {"1": "1"}}, {"date_order": "ymd"}]


@st.composite
def tables(draw):
    """Text that is nearly a table, and so reaches further into the reader than noise does."""
    columns = []
    rows = draw(st.integers(0, 5))
    for header in draw(st.lists(st.sampled_from(HEADERS), min_size=1, max_size=5)):
        cells = draw(st.lists(st.sampled_from(CELLS) | st.text(max_size=4), min_size=1, max_size=3))
        columns.append([header, *(draw(st.sampled_from(cells)) for _ in range(rows))])
    delimiter = draw(st.sampled_from(",;\t "))
    return "\n".join(map(delimiter.join, zip(*columns, strict=True))).encode()


@settings(max_examples=300)
@given(tables() | st.text().map(str.encode) | st.binary(), st.sampled_from(OPTIONS))
def test_any_input_gives_a_result_or_a_message(content, options):
    for reader, given_options in ((read_series, options), (read_trials, {})):
        try:
            data = reader(io.BytesIO(content), **given_options)
        except OdefitError as error:
            assert str(error)
        else:
            assert type(data).from_dict(data.to_dict()).checksum() == data.checksum()


@given(
    st.lists(st.floats(-1e12, 1e12), min_size=1, max_size=8),
    st.sampled_from([(",", "."), (";", ","), ("\t", "."), ("\t", ","), (" ", ".")]),
)
def test_numbers_come_back_exactly_as_they_were_written(values, marks):
    delimiter, decimal = marks
    rows = [("t", "prey", "pred"), *((str(t), repr(v), "0.5") for t, v in enumerate(values))]
    text = "\n".join(delimiter.join(row).replace(".", decimal) for row in rows)
    assert read_series(io.StringIO(text)).values["N"].tolist() == values


@pytest.mark.parametrize(("limit", "size"), [("BYTES", 20), ("ROWS", 2), ("CELLS", 10)])
def test_a_table_beyond_a_limit_is_refused(read, monkeypatch, limit, size):
    monkeypatch.setattr(limits, f"MAX_{limit}", size)
    with pytest.raises(InputError, match="more than the limit"):
        read("t,prey,pred\n" + "0,1,2\n" * 5)


def test_too_many_columns_are_refused(read):
    with pytest.raises(InputError, match="limit of 2,000 columns"):
        read("1," * 2500 + "\n")


def test_a_workbook_is_measured_before_it_is_unzipped(read, monkeypatch):
    monkeypatch.setattr(stored, "MAX_UNZIPPED_BYTES", 1000)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", " " * 2000)
    with pytest.raises(InputError, match="more than the limit"):
        read(content.getvalue())
