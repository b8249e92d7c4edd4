"""Columns of dates."""

import re
from datetime import date

import pytest

from renalflow.problems import InputError


@pytest.fixture
def births(read):
    def births(*cells, **settings):
        content = "patient_id;birth_date\n" + "".join(f"{at};{cell}\n" for at, cell in enumerate(cells))
        return [str(day) for day in read(content, "patients", **settings).values("birth_date")]

    return births


@pytest.mark.parametrize(
    ("cells", "settings", "first"),
    [
        (["03/04/1995", "25/04/1995"], {}, "1995-04-03"),
        (["03/04/1995", "04/25/1995"], {}, "1995-03-04"),
        (["03/04/1995"], {"date_format": "MM/DD/YYYY"}, "1995-03-04"),
        (["25/04/45"], {"period": {"last_year": 2020}}, "1945-04-25"),
        (["01SEP45"], {"latest_year": 2010, "date_format": "%d%b%y"}, "1945-09-01"),
        (["28004"], {"date_format": "excel"}, "1976-09-01"),
        (["6088"], {"date_format": "sas"}, "1976-09-01"),
    ],
)
def test_what_settles_a_date(births, cells, settings, first):
    assert births(*cells, **settings)[0] == first


def test_spellings_that_need_no_setting(births):
    cells = ["01SEP1976", "01SEP1976:00:00:00", "1976-09-01T23:30:00+09:00", "Sept 1, 1976", "19760901", "1976年9月1日"]
    assert births(*cells, "1.9.1976 2:05 PM") == ["1976-09-01"] * 7


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["03/04/1995"], 'line 2, birth_date: "03/04/1995" could have the day or the month first'),
        (["25/04/1995", "04/25/1995"], "mixes day-first and month-first"),
        (["25/04/45"], "Set inputs.patients.latest_year"),
        (["28004"], "Set inputs.patients.date_format to excel or"),
        (["31/02/1950"], 'line 2, birth_date: "31/02/1950" is not a date'),
    ],
)
def test_a_date_in_doubt_is_refused(births, cells, message):
    with pytest.raises(InputError, match=re.escape(message)):
        births(*cells)


def test_another_column_settles_the_order_and_sentinels_are_missing(read):
    rows = "patient_id,birth_date,death_date\n1,03/04/1950,25/04/1995\n2,1950-04-03,9999-12-31\n3,3/4/1950,1900-01-01\n"
    found = read(rows, "patients", missing="1900-01-01")
    assert found.values("birth_date") == [date(1950, 4, 3)] * 3
    assert found.values("death_date") == [date(1995, 4, 25), None, None]
