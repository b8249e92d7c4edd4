import pytest

from renalflow import sql
from renalflow.rows import StoredRows

ROWS = [{"name": [None, "it's", "b"][at % 3], "code": str(at % 2), "number": at % 5, "at": at} for at in range(6000)]


@pytest.mark.parametrize(
    "wanted", [{}, {"name": "it's"}, {"name": None, "number": 2}, {"code": 1}, {"code": "1", "absent": None}]
)
def test_rows_chosen_in_the_database_are_those_that_a_loop_would_choose(wanted):
    connection = sql.connect()
    sql.create(connection, "texts", list(ROWS[0]), (row.values() for row in ROWS))
    rows = StoredRows(
        "", connection, '(SELECT name, code, number::INTEGER AS number, "at"::INTEGER AS "at" FROM texts)'
    )
    expected = [row for row in ROWS if all(row.get(name) == value for name, value in wanted.items())]
    assert rows.where(**wanted).records == expected
    rows.where(**wanted).records.clear()
    assert (rows.records, rows.where(**wanted).records) == (ROWS, expected)
