"""One small series, saved in many ways."""

import io
import sys
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

from odefit import InputError, read_series

PLAIN = "time,prey,predator\n0,1857.5,1.5\n1,313,\n2,49380,2.25\n"
SAME = {
    "plain": PLAIN,
    "windows line ends": PLAIN.replace("\n", "\r\n"),
    "old mac line ends": PLAIN.replace("\n", "\r"),
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.encode("utf-16"),
    "utf-16 unmarked": PLAIN.encode("utf-16-be"),
    "utf-32": PLAIN.encode("utf-32"),
    "tabs": PLAIN.replace(",", "\t"),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "declared delimiter": "sep=;\n" + PLAIN.replace(",", ";"),
    "grouped by points": "Zeit;Räuber;Beute\n0;1,5;1.857,5\n1;;313\n2;2,25;49.380\n".encode(
        "cp1252"
    ),
    "grouped by commas": 'time,prey,predator\n0,"1,857.5",1.5\n1,313,NA\n2,"49,380",2.25\n',
    "grouped by spaces": "temps;proies;prédateurs\n0;1 857,5;1,5\n1;313;-\n2;49\u202f380;2,25\n",
    "quoted decimal commas": 'time,prey,predator\n0,"1857,5","1,5"\n1,313,\n2,49380,"2,25"\n',
    "russian": "Хищник;Время;Жертва\n1,5;0;1857,5\n;1;313\n2,25;2;49380\n".encode("cp1251"),
    "chinese": PLAIN.replace("time,prey,predator", "时间,猎物数量,捕食者数量").encode("gbk"),
    "spaces": "time prey predator\n0 1857.5 1.5\n1 313 NA\n2 49380 2.25\n",
    "spaces and commas": "time (d) prey predator\n0 1857,5 1,5\n1 313 NA\n2 49380 2,25\n",
    "aligned": "time   prey fish  predator fish\n0      1857.5   1.5\n1   313  .\n2   49380  2.25",
    "written by R": '"time" "prey" "predator"\n"1" 0 1857.5 1.5\n"2" 1 313 NA\n"3" 2 49380 2.25\n',
    "written by pandas": ",time,prey,predator\n0,0,1857.5,1.5\n1,1,313,\n2,2,49380,2.25\n",
    "written by numpy": "# t predator prey\n0e0 1.5e+00 1.8575e+03\n1 nan 313\n2 2.25 4.938E4\n",
    "markdown": "|time|prey|predator|\n|--|--|--|\n|0|1857.5|1.5|\n|1|313||\n|2|49380|2.25|\n",
    "titles": 'Lagoon, Brazil, 2000\nDepth,5\n# a "comment\n\n' + PLAIN,
    "period above": "Period,2000,2001\n" + PLAIN,
    "footers": PLAIN + "Total,51550.5,3.75\n\nSource: the field book\n",
    "margins": ",,,,\n,time,,prey,predator\n,0,,1857.5,1.5\n,,,,\n,1,,313,\n,2,,49380,2.25\n",
    "row of units": PLAIN.replace("predator\n", "predator\ndays,ind/l,ind/l\n"),
    "row of remarks": PLAIN.replace("predator\n", "predator\nelapsed,netted,hooked\n"),
    "shuffled": " PREDATOR , Prey , Time \n2.25, 49380, 2\n1.5, 1857.5, 0\n#N/A, 313, 1\n",
    "no header": PLAIN.partition("\n")[2],
    "title and no header": "Lagoon\n" + PLAIN.partition("\n")[2],
    "sideways": "time,0,1,2,\nprey,1857.5,313,49380,\npredator,1.5,,2.25,\n",
    "kept as text": 'time,prey,predator\n0,\'1857.5,1.5\n1,="313",\n2,４９３８０,２．２５\n',
    "long": "t,taxon,n\n0,predator,1.5\n2,predator,2.25\n0,prey,1857.5\n1,prey,313\n2,Prey,49380\n",
}


def assert_is_the_series(series):
    assert series.time.tolist() == [0, 1, 2]
    np.testing.assert_array_equal(series.values["N"], [1857.5, 313, 49380])
    np.testing.assert_array_equal(series.values["P"], [1.5, np.nan, 2.25])


@pytest.mark.parametrize("way", SAME)
def test_every_way_of_saving_gives_the_same_series(read, way):
    assert_is_the_series(read(SAME[way]))


def test_streams_and_frames_give_the_same_series(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(PLAIN.encode("utf-16"))))
    frame = pd.read_csv(io.StringIO(PLAIN))
    frames = (frame, frame.set_index("time"), frame.convert_dtypes(), pd.DataFrame(frame.values))
    for source in ("-", io.StringIO(PLAIN), io.BytesIO(PLAIN.encode()), *frames):
        assert_is_the_series(read_series(source))


def test_what_was_skipped_is_said(read):
    notes = " ".join(read(SAME["titles"] + "Total,1,2\n").notes)
    assert "Read 3 rows from lagoon.csv" in notes
    assert "2 title rows (lines 1 and 2)" in notes
    assert "1 comment (line 3)" in notes
    assert '"Total 1 2" (line 9)' in notes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,prey,pred\n0,1,2\n1,3,n/d\n", 'lagoon.csv, line 3: "n/d" in column "pred" is not a'),
        ("time,prey,pred\nx,y,2\n1,3,4\n2,3,4\n", 'line 2: "x"'),
        ("t,prey,pred\n0,<1,2\n1,3,4\n", 'line 2: "<1" in column "prey"'),
        ("t,prey,pred\n0,1e999,2\n1,3,4\n", "not a finite number"),
        ("t,prey,pred\n0,1,2\n,3,4\n", "line 3: the empty cell .* gives no time"),
        ("t,prey,pred\n0,1,2\nsite B\n0,3,4\n", 'line 3: "site B"'),
        ("t,prey,pred\n0,1,2\n1,3,000,4\n", "line 3 has 4 cells"),
        ("t prey pred\n0 1 2\n1 4\n2 3 4\n", "line 3 has 2 cells"),
        ('t,prey,pred,note\n0,1,2,"a\n1,3,4,b\n2,3,4,c\n', "line 2.*quotation mark"),
        ("t;prey;pred\n0;1.5;2\n1;3,5;4\n", '"3,5".*--decimal'),
        ('t,prey,pred\n0,"1,234",2\n1,3,4\n', '"1,234".* could be 1234 or 1.234.*--decimal'),
        ("t;prey;pred\n0;1.234;2\n1;850;4\n", '"1.234".*--decimal'),
        ("t\tprey\tpred\n0\t1.234\t2\n1\t850\t4\n", '"1.234".*--decimal'),
        ("t,prey,prey,pred\n0,1,2,3\n1,4,5,6\n", r"prey \(column 2\).*--prey-column"),
        ("time,prey,predator\n", "no rows"),
        ("", "no rows"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR\x01", "neither text nor"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", r"\.xls"),
        (b"PK\x03\x04 damaged", "not an xlsx"),
    ],
)
def test_what_cannot_be_read_for_certain_is_refused_with_its_place(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(("decimal", "value"), [(".", 1234), (",", 1.234), ("comma", 1.234)])
def test_the_decimal_option_settles_a_doubt(read, decimal, value):
    assert read("t;prey;pred\n0;1,234;2\n1;3;4\n", decimal=decimal).values["N"][0] == value


def test_three_decimals_in_a_comma_separated_file_are_decimals(read):
    assert read("t,prey,pred\n0,10,5\n1,12.345,6\n").values["N"][1] == 12.345


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("t,prey,pred\n0,1,2\n1,3\n", "short-rows"),
        ("t,prey,pred\n0,1,2\nt,prey,pred\n1,3,4\n", "repeated-header"),
        ("t,prey,pred\n0,-999,2\n1,3,4\n", "missing-code"),
        ("t,proie,prédateur\n0,1,2\n1,3,4\n".encode("mac-roman"), "assumed-encoding"),
        ("t,lièvre é è à,lynx,x\n0,1,2,".encode() + b"\xff\n1,3,4,a\n", "assumed-encoding"),
    ],
)
def test_what_may_be_a_slip_is_warned_of(read, text, code):
    assert [notice.code for notice in read(text).warnings] == [code]


def test_a_missing_file_is_named_and_a_dataset_suggested(tmp_path):
    with pytest.raises(InputError, match=r'no file ".*absent\.csv"'):
        read_series(tmp_path / "absent.csv")
    with pytest.raises(InputError, match='Did you mean "osmar"'):
        read_series("osmr")
    with pytest.raises(InputError, match="is a folder"):
        read_series(tmp_path)


ROWS = [["time", "prey", "predator"], [0, 1857.5, 1.5], [1, "313", None], [2, 49380, "2,25"]]


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def test_the_sheet_with_the_data_is_found(read):
    series = read(workbook(About=[["Counted in 2000"]], Sites=[[1, 2], [3, 4]], Counts=ROWS))
    assert_is_the_series(series)
    assert 'Used the sheet "Counts".' in series.notes


def test_of_two_sheets_with_data_one_must_be_chosen(read):
    content = workbook(North=[ROWS[0], [0, 1, 2], [1, 2, 3]], South=ROWS)
    with pytest.raises(InputError, match=r'"North" and "South".*--sheet'):
        read(content)
    with pytest.raises(InputError, match='Did you mean "South"'):
        read(content, sheet="Soth")
    assert_is_the_series(read(content, sheet="south"))


def test_a_workbook_keeps_its_dates_and_exact_numbers(read):
    rows = [ROWS[0], [datetime(2001, 4, 3), 1.234, 2], [datetime(2001, 4, 5, 12), 850, 3]]
    series = read(workbook(Counts=rows))
    assert (series.time.tolist(), series.origin) == ([0, 2.5], "2001-04-03")
    assert series.values["N"].tolist() == [1.234, 850]


def test_a_formula_that_was_never_computed_is_not_a_missing_value(read):
    with pytest.raises(InputError, match=r'line 5: "=B2\*2".*no saved value'):
        read(workbook(Counts=[*ROWS, [3, "=B2*2", 1]]))
