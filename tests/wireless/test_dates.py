"""The dates of a trace."""

import datetime
import re

import openpyxl
import pytest

import modelc
from modelc.wireless.events import read_trace


@pytest.fixture
def hours(tmp_path):
    def read(*times):
        rows = [f'"{time}",arrive,u{k},{k},1,all' for k, time in enumerate(times)]
        (path := tmp_path / "t.csv").write_text("\n".join(["time,event,user,x,y,los", *rows]))
        return [event.time for event in read_trace(path, modelc.Controller().site, print)]

    return read


@pytest.mark.parametrize(
    "times",
    [
        ("5/17/2024 09:30", "5/18/2024 13:45"),
        ("5/12/24 9:30 AM", "5/13/24 1:45:00 PM"),
        ("5/12/24 12:30 AM", "5/13/24 4:45 am"),
        ("12/05/2024 09:30", "13/05/2024 13:45"),
        ("01.02.2024 09:30", "02.02.2024 13:45:00"),
        ("31-12-2024 09:30", "01-01-2025 13:45"),
        ("2024/5/1 9:30", "2024/5/2 13:45"),
        ("2024-05-01 9:30", "2024-05-02T13:45:00"),
        ("2024-05-01T09:30+02:00", "2024-05-02T11:45Z"),
        ("1-May-24 09:30", "2-May-24 13:45"),
        ("May 1, 2024 9:30 AM", "May 2, 2024 1:45 PM"),
    ],
)
def test_dates_as_spreadsheets_write_them(times, hours):
    assert hours(*times) == [0, 28.25]


def test_on_one_day_the_order_does_not_matter(hours):
    assert hours("1/2/2024 09:30", "1/2/2024 13:45") == [0, 4.25]
    assert hours("11:30 AM", "12:15 PM", "1:00 PM") == [11.5, 12.25, 13]


@pytest.mark.parametrize(
    ("times", "words"),
    [
        (("1/2/2024 09:30", "1/3/2024 13:45"), "t.csv:2: error: time '1/2/2024 09:30' is ambiguous: it may be 1 Feb"),
        (("45429.395833", "45430.5"), "serial number for 2024-05-17"),
        (("5/17/2024 09:30", "18/5/2024 09:30"), "t.csv:3: error: time '18/5/2024 09:30' has its day and month in"),
        (("5/17/2024 09:30", "2/30/2024 09:30"), "t.csv:3: error: time '2/30/2024 09:30' is not a date"),
        (("5/17/2024 09:30", "3.5"), "is not a date"),
        (("3.5", "5/17/2024 09:30"), "is not a number"),
    ],
)
def test_what_is_ambiguous_gets_a_message(times, words, hours):
    with pytest.raises(modelc.ModelError, match=re.escape(words)):
        hours(*times)


@pytest.mark.parametrize(
    "times",
    [
        (datetime.datetime(2024, 1, 2), datetime.datetime(2024, 1, 3, 4, 15)),
        (datetime.timedelta(0), datetime.timedelta(hours=28.25)),
        (0, 28.25),
    ],
)
def test_a_workbook_has_real_dates(times, tmp_path):
    book = openpyxl.Workbook()
    for row in (["time", "event", "user"], [times[0], "arrive", "Ann"], [times[1], "depart", "Ann"]):
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    assert [event.time for event in read_trace(tmp_path / "t.xlsx", modelc.Controller().site, print)] == [0, 28.25]
