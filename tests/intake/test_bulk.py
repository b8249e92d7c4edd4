"""A large file, streamed through DuckDB, has the outcome that it would have the ordinary way."""

import gzip
import shutil
from datetime import date, timedelta
from random import Random

import pytest

from renalflow.intake import bulk, delimited
from renalflow.problems import InputError
from tests.intake import writers

ODD_DATES = ["", "NA", "31/02/1990", "9999-12-31", "1990-01-02 10:30", "3 Apr 1991", "1992/03/04", "1700-01-01"]
ODD_DATES += ["25.04.1993", "25/04/94", "1995111", "1996-1-1 5", " 1997-01-01", "1990-02-30", "epoch"]
ODD = {
    "patient_id": ["", "NA", " 12 ", "007", "e\u03011", "\xa09", 'a"b'],
    "amount": ["", "*", "$1,200.00", "(35.00)", "1_000", "1e3", " 999", "999", "inf", "nan", "1e14", "0x10", "12,5"],
    "modality": ["", " H", "h", "CAPD", "?", "tx"],
    "label": ["", " a ", "A", "M", "Female", "a  b", "\uff41", "a,b", "Unknown"],
}
TABLES = {
    "patients": (["birth_date", "death_date", "sex", "region"], {"exclude": {"region": "b"}}),
    "treatments": (["start_date", "modality", "facility"], {"values": {"modality": {"H": "HD", "*": "PD"}}}),
    "claims": (["service_date", "amount", "type"], {"missing": "999"}),
}


def messy(table, form, seed):
    random, header = Random(seed), ["patient_id", *TABLES[table][0]]

    def cell(name):
        if random.random() < 0.12:
            return random.choice(ODD_DATES if name.endswith("date") else ODD.get(name, ODD["label"]))
        if name.endswith("date"):
            start = date(1985 if name == "death_date" else 1960, 1, 1)
            return (start + timedelta(random.randrange(10_000))).strftime(form)
        usual = {"patient_id": str(random.randrange(999)), "amount": f"{random.uniform(-9, 999):.2f}", "modality": "H"}
        return usual.get(name, random.choice("aabF"))

    rows = [[cell(name) for name in header] for _ in range(400)]
    return [header, *rows[:200], [""] * len(header), *rows[200:]]


@pytest.fixture
def both_ways(project, read, monkeypatch):
    """The outcomes of the ordinary reading and the streamed one, and whether any rows did stay in bulk."""

    def outcome(*arguments, **settings):
        shutil.rmtree(project.paths.intermediate, ignore_errors=True)
        try:
            found = read(*arguments, 1.0, period={"last_year": 2020}, **settings)
        except InputError as error:
            return str(error), False
        rejects = project.paths.intermediate / "rejected.csv"
        counts = (found.intake.rows_read, found.intake.rows_rejected, found.intake.rows_filtered)
        streamed = any(name.endswith("bulk.parquet") for name in found.intake.files)
        return (rejects.exists() and rejects.read_text(), counts, found.rows.records, found.warnings), streamed

    def both_ways(*arguments, **settings):
        ordinary, _ = outcome(*arguments, **settings)
        monkeypatch.setattr(bulk, "FIRST_ROWS", 20)
        monkeypatch.setattr(delimited, "LARGE_BYTES", 0)
        return ordinary, *outcome(*arguments, **settings)

    return both_ways


@pytest.mark.parametrize(
    ("table", "form", "write"),
    [
        ("patients", "%Y-%m-%d", writers.text),
        ("patients", "%d/%m/%Y", writers.text_parquet),
        ("treatments", "%Y%m%d", writers.gzipped),
        ("treatments", "%d%b%Y", writers.text),
        ("claims", "%d/%m/%Y", writers.text),
        ("claims", "%Y-%m-%d", writers.text_parquet),
    ],
)
def test_a_messy_table(both_ways, table, form, write):
    ordinary, streamed, in_bulk = both_ways(write(messy(table, form, seed=1)), table, **TABLES[table][1])
    assert streamed == ordinary
    assert in_bulk
    assert ordinary[1][1] > 5


def test_typed_columns(both_ways):
    query = (
        "SELECT n AS patient_id, if(n % 9 = 0, NULL, DATE '2190-01-01' + 40 * n::INTEGER) AS service_date,"
        " if(n % 7 = 0, 'nan', n / 8) AS amount FROM range(100) AS rows (n)"
    )
    ordinary, streamed, in_bulk = both_ways(writers.parquet_of(query.replace("'nan'", "'nan'::DOUBLE")), "claims")
    assert (streamed, in_bulk) == (ordinary, True)


@pytest.mark.parametrize(
    ("early", "late"),
    [
        ("25/01/2001;{}", "01/{}/2001;5"),
        ("2001-01-01;1,2{}", "2001-01-01;{},5"),
        ("2001-01-01;1.2{}", "2001-01-01;1.2{},5"),
        ("2001-01-01;{}", '2001-01-01; "{}"'),
    ],
    ids=["the order of dates changes", "a later cell settles the mark", "or the thousands", "spaced quotes"],
)
def test_first_rows_that_mislead(both_ways, early, late):
    rows = [*(early.format(n) for n in range(10, 40)), *(late.format(n) for n in range(10, 29))]
    content = "patient_id;service_date;amount\n" + "".join(f"{at};{row}\n" for at, row in enumerate(rows))
    ordinary, streamed, _ = both_ways(content, "claims")
    assert streamed == ordinary


def test_titles_repeated_headers_and_notes(both_ways):
    rows = "patient_id,same_as\n" + "".join(f"{n},x{n}\n" for n in range(30))
    ordinary, streamed, in_bulk = both_ways(f"Extract,\n\n{rows}---,---\n{rows}Source: us,\n", "identifiers")
    assert (streamed, in_bulk) == (ordinary, True)


def test_only_the_file_that_changed_is_read_again(project, read, monkeypatch):
    monkeypatch.setattr(bulk, "FIRST_ROWS", 2)
    monkeypatch.setattr(delimited, "LARGE_BYTES", 0)
    claims = "patient_id,service_date,amount\n" + "1,2001-01-01,5\n" * 4
    project.write("raw/a.gz", gzip.compress(claims.encode()))
    project.write("raw/b.csv", claims)
    assert read(table="claims", path="raw/*").intake.unchanged == []
    project.edit("raw/b.csv", ",5", ",7")
    found = read(table="claims", path="raw/*")
    assert (found.intake.unchanged, found.values("amount")) == (["raw/a.gz"], [5, 5, 5, 5, 7, 5, 5, 5])
