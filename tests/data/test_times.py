import pandas as pd
import pytest

from odefit import InputError, read_series


def table(header, times):
    return f"{header};prey;predator\n" + "".join(f"{time};5;2\n" for time in times)


@pytest.mark.parametrize(
    "dates",
    [
        ("2000-02-15", "2000-03-01"),
        ("2000/2/15", "2000/3/1"),
        ("15/02/2000", "01/03/2000"),
        ("2/15/2000", "3/1/2000"),
        ("15.02.00", "01.03.00"),
        ("15-Feb-00", "1-Mar-00"),
        ("Tuesday, February 15th, 2000", "Wed 1 March 2000"),
        ("15 de fevereiro de 2000", "1er mars 2000"),
        ("2000年2月15日", "2000年3月1日"),
        ("20000215", "20000301"),
        ("36571", "36586"),
        ("2000-02-15T00:00:00Z", "2000-03-01T02:00:00+02:00"),
        ("2/15/2000 12:00 AM", "3/1/2000 0:00"),
    ],
)
def test_dates_become_days_from_the_first(read, dates):
    series = read(table("date", dates))
    assert (series.time.tolist(), series.time_unit, series.origin) == (
        [0, 15],
        "days",
        "2000-02-15",
    )


@pytest.mark.parametrize(
    ("header", "months"),
    [
        ("date", ("Oct 1999", "January 2000", "Apr. 2000")),
        ("date", ("Oct-99", "Jan-00", "Apr-00")),
        ("month", ("1999-10", "2000-01", "2000-04")),
        ("time", ("10/1999", "1/2000", "4/2000")),
        ("Monat", ("10.1999", "01.2000", "04.2000")),
        ("time", ("199910", "200001", "200004")),
        ("quarter", ("1999Q4", "2000-Q1", "Q2 2000")),
        ("Year;Month", ("1999;10", "2000;1", "2000;4")),
        ("mês;ano", ("out;1999", "jan;2000", "abr;2000")),
        ("year;quarter", ("1999;4", "2000;1", "2000;2")),
    ],
)
def test_months_are_calendar_years_or_whole_units_from_the_first(read, header, months):
    series = read(table(header, months))
    assert (series.time.tolist(), series.time_unit) == ([1999.75, 2000, 2000.25], "years")
    series = read(table(header, months), time_unit="quarters")
    assert (series.time.tolist(), series.origin) == ([0, 1, 2], "1999-10-01")


@pytest.mark.parametrize(
    ("header", "times", "days"),
    [
        ("year;month;day", ("2000;2;28", "2000;3;1"), [0, 2]),
        ("year;day of year", ("1999;365", "2000;2"), [0, 2]),
        ("date;time", ("2000-02-28;06:00", "2000-02-29;6:00 PM"), [0, 1.5]),
        ("day;time", ("1;06:00", "2;18:00"), [1.25, 2.75]),
        ("time", ("0:00", "36:00"), [0, 1.5]),
        ("time (h)", (0, 36), [0, 1.5]),
        ("Weeks", (1, 2), [7, 14]),
        ("time", (1, 2), [1, 2]),
    ],
)
def test_times_are_given_in_the_unit_asked_for(read, header, times, days):
    series = read(table(header, times), time_unit="day")
    assert (series.time.tolist(), series.time_unit) == (pytest.approx(days), "days")


def test_a_doubtful_date_stops_and_asks(read):
    text = table("date", ["03/04/2001", "03/05/2001"])
    with pytest.raises(InputError, match=r'line 2: "03/04/2001".*April.*March.*--date-order'):
        read(text)
    assert read(text, date_order="dmy").time.tolist() == [0, 30]
    assert read(text, date_order="mdy").time.tolist() == [0, 1]


@pytest.mark.parametrize(
    ("header", "times", "message"),
    [
        ("date", ("15/02/2000", "02/16/2000"), "--date-order"),
        ("date", ("2000-02-15", "2000-02-31"), 'line 3: "2000-02-31"'),
        ("date", ("15 Feb", "16 Feb"), "date with a year"),
        ("time", ("2000.11", "2000.12", "2001.01"), "year and a month"),
        ("time", ("22:00", "23:00", "01:00"), "next day"),
        ("year;month", ("2000;12", "2000;13"), 'line 3: "13"'),
        ("time (d);time (h)", ("1;24", "2;48"), "--time-column"),
    ],
)
def test_times_that_cannot_be_trusted_are_refused(read, header, times, message):
    with pytest.raises(InputError, match=message):
        read(table(header, times))


def test_two_digit_years_stay_in_one_run(read):
    series = read(table("date", ["Jan-39", "Jan-41", "Jan-45"]))
    assert (series.time - series.time[0]).tolist() == [0, 2, 6]


def test_naming_a_year_that_repeats_still_uses_its_months(read):
    series = read(table("Year;Month", ["2000;1", "2000;7"]), time_column="Year")
    assert series.time.tolist() == [2000, 2000.5]


def test_a_frame_may_be_indexed_by_date():
    dates = pd.to_datetime(["2001-04-03", "2001-04-10"])
    frame = pd.DataFrame({"prey": [1, 2], "predator": [3, 4]}, index=dates)
    assert read_series(frame, time_unit="weeks").time.tolist() == [0, 1]


def test_a_unit_that_cannot_be_converted_is_refused(read):
    with pytest.raises(InputError, match='days cannot be converted to "generations"'):
        read(table("day", [1, 2]), time_unit="generations")


def test_a_date_order_for_plain_numbers_is_not_ignored_in_silence(read):
    numbers = read("time,prey,predator\n1502,5,1\n1503,6,2\n", date_order="dmy")
    dates = read("date,prey,predator\n01/02/2000,5,1\n01/03/2000,6,2\n", date_order="dmy")
    assert [notice.code for notice in numbers.warnings] == ["not-dates"]
    assert not dates.warnings


@pytest.mark.parametrize(
    ("seasons", "first"),
    [
        ("2000-01 2001-02 2002-03", 2000),
        ("1998/99 1999/00 2000/01", 1998),
        ("1999/2000 2000/2001 2001/2002", 1999),
    ],
)
def test_seasons_that_span_two_years_are_not_taken_for_months(read, seasons, first):
    data = read(table("year", seasons.split()))
    assert (data.time.tolist(), data.time_unit) == ([first, first + 1, first + 2], "years")


@pytest.mark.parametrize(
    ("header", "times", "codes"),
    [
        ("month", [11, 12, 1, 2], ["time-falls"]),
        ("year", [98, 99, "00", "01"], ["time-falls"]),
        ("year", [2000, 2001, 202, 2003, 2004], ["time-falls"]),
        ("day", [0, 1, 2, 0, 1, 2], ["time-falls"]),
        ("day", [0, 0, 1, 1, 2, 2], []),
        ("day", [5, 4, 3, 2, 1], []),
        ("years BP", [300, 200, 100], ["time-backwards"]),
        ("years BP", [-300, -200, -100], []),
    ],
)
def test_times_that_may_not_mean_what_they_say_are_warned_of(read, header, times, codes):
    assert [notice.code for notice in read(table(header, times)).warnings] == codes
