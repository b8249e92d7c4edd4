"""The dates, labels and missing values of SAS, Stata, SPSS, R and Parquet files, and files with many columns."""

import base64
from datetime import date
from pathlib import Path

import duckdb
import pytest

from renalflow.files import find_files
from renalflow.intake import bulk, statistical
from renalflow.pipeline.plan import Plan
from renalflow.problems import InputError
from tests.intake import writers

FILES = Path(__file__).parent / "files"
DAY = date(2020, 4, 1)
FROM_1960, FROM_1582 = (DAY - date(1960, 1, 1)).days, (DAY - date(1582, 10, 14)).days


@pytest.mark.parametrize(
    ("form", "written", "number", "day"),
    [
        ("stata", "%tdCCYY-NN-DD", FROM_1960, DAY),
        ("stata", "%-d", FROM_1960, DAY),
        ("stata", "%tc", FROM_1960 * 86_400_000 + 5, DAY),
        ("stata", "%tC", FROM_1960 * 86_400_000 + 27_000, DAY),
        ("stata", "%tm", 60 * 12 + 3, DAY),
        ("stata", "%tq", 60 * 4 + 1, DAY),
        ("stata", "%tw", 60 * 52 + 13, DAY),
        ("stata", "%tw", -1, date(1959, 12, 24)),
        ("stata", "%th", 60 * 2 + 1, date(2020, 7, 1)),
        ("stata", "%ty", 2020, date(2020, 1, 1)),
        *(("xpt", name, FROM_1960, DAY) for name in ("MONYY7.", "E8601DA10.", "YYMMDDN8.", "WORDDATE18.", "YYQ6.")),
        *(("xpt", name, FROM_1960 * 86_400 + 61, DAY) for name in ("DATETIME22.3", "E8601DT19.", "DTDATE9.")),
        *(("spss", name, FROM_1582 * 86_400, DAY) for name in ("MOYR8", "EDATE10", "DATETIME20")),
    ],
)
def test_a_number_is_the_date_that_its_format_says(read, form, written, number, day):
    rows = [["patient_id", "birth_date", "death_date"], ["a", "1950-03-25", float(number)]]
    found = read(getattr(writers, form)(rows, variable_format={"death_date": written}), "patients")
    assert found.values("death_date") == [day]
    assert ("first day of its" in found.warnings) == (written in ("%tm", "%tq", "%tw", "%th", "%ty"))


def test_a_birth_in_months_is_known_to_the_month(read):
    content = writers.stata([["patient_id", "birth_date"], ["a", -1.0]], variable_format={"birth_date": "%tm"})
    assert read(content, "patients").values("birth_date", "birth_date_known_to") == [(date(1959, 12, 1), "month")]


def test_special_missing_values_are_said_or_recoded(read, monkeypatch):
    monkeypatch.setattr(statistical, "_CELLS_AT_ONCE", 3)
    rows = [["time", "event", "race"], [1, 1, 1.0], [2, "a", "b"], [3, 0, 1.0]]
    labels = {"event": {"a": "Lost"}, "race": {1: "White", "b": "Refused"}}
    content = writers.stata(rows, missing_user_values={"event": ["a"], "race": ["b"]}, variable_value_labels=labels)
    found = read(content, "survival_times", 0.5)
    assert found.values("time") == [1, 3]
    assert "event: special missing values are read as blank: .a Lost (1 row)" in found.warnings
    found = read(content, "survival_times", values={"event": {".a": "0"}})
    assert found.values("event", "race") == [(1, "White"), (0, "unknown"), (0, "White")]


def test_a_catalog_gives_the_words_and_is_in_the_stamp(read, project):
    """ReadStat wrote both files."""
    catalog = (FILES / "formats.sas7bcat").read_bytes()
    project.write("raw/f.sas7bcat", catalog)
    found = read((FILES / "coded.sas7bdat").read_bytes(), "patients", catalog=str(project.folder / "raw/f.sas7bcat"))
    assert found.values("birth_date", "death_date", "sex", "region") == [
        (date(1960, 2, 1), date(2000, 1, 1), "male", "North"),
        (date(1961, 1, 1), None, "female", "South"),
    ]
    assert ".d (1 row)" in found.warnings
    project.write("raw/s.csv", "patient_id,start_date,modality\na,1999-02-03,hd\nb,1999-02-03,hd\n")
    study = "inputs: {patients: {path: raw/t.csv, catalog: raw/f.sas7bcat}, treatments: raw/s.csv}\n"
    project.set_up(study + "counts: {by: [region]}\npublish: {files: []}\n")
    for word in ("South", "Sound"):
        project.write("raw/f.sas7bcat", catalog.replace(b"South", word.encode()))
        project.build()
        with duckdb.connect(project.paths.database, read_only=True) as database:
            assert database.execute("SELECT max(region) FROM counts").fetchall() == [(word,)]


def test_labels_are_the_identifiers_only_if_they_tell_all_apart(read):
    rows = [["patient_id", "birth_date"], [1, "1950-03-25"], [2, "1951-03-25"]]
    for words, settings, expected in [
        ({1: "2", 2: "B"}, {}, ["2", "B"]),
        ({1: "2", 2: "B"}, {"trust": "patient_id"}, ["1", "2"]),
        ({1: "Smith", 2: "Smith"}, {}, ["1", "2"]),
        ({2: "Test"}, {}, ["1", "2"]),
    ]:
        found = read(writers.spss(rows, variable_value_labels={"patient_id": words}), "patients", **settings)
        assert found.values("patient_id") == expected
        assert ("value labels" in found.warnings) == (not settings)


def test_identifiers_rounded_by_their_type_are_refused(read):
    with pytest.raises(InputError, match=r"line 1, patient_id: .* rounded past 16,777,216"):
        read(writers.parquet_of("SELECT 123456789::FLOAT AS patient_id, '1950-03-25' AS birth_date"), "patients")


def deaths_at(form, times):
    rows = ", ".join(f"('p{n}', '1950-03-25', '{time}')" for n, time in enumerate(times))
    query = f"SELECT a AS patient_id, b AS birth_date, c::{form} AS death_date FROM (VALUES {rows}) AS t (a, b, c)"
    return writers.parquet_of(query)


@pytest.mark.parametrize("first_rows", [1, 5000])
@pytest.mark.parametrize("form", ["TIMESTAMPTZ", "VARCHAR"])
@pytest.mark.parametrize(
    ("times", "zone", "said"),
    [
        (["2020-12-31T23:00:00Z", "2021-06-30 22:00:00+00"], None, "taken as midnights"),
        (["2021-01-01T00:00:00Z", "2021-06-30T23:00:00.000Z"], None, "taken as midnights"),
        (["2021-01-01T05:00:00Z", "2021-07-01T04:00:00Z"], None, ""),
        (["2021-01-01T23:17:00Z", "2021-07-01T04:00:00Z"], None, "its day in UTC"),
        (["2020-12-31T15:17:00Z", "2021-06-30 20:00:00-04:00"], "Asia/Tokyo", ""),
    ],
)
def test_the_day_of_a_time_in_a_zone(read, monkeypatch, first_rows, form, times, zone, said):
    monkeypatch.setattr(bulk, "FIRST_ROWS", first_rows)
    found = read(deaths_at(form, times), "patients", time_zone=zone)
    assert found.values("death_date") == [date(2021, 1, 1), date(2021, 7, 1)]
    assert said in found.warnings if said else not found.warnings


def test_times_that_leave_their_day_in_doubt(read):
    with pytest.raises(InputError, match="time_zone"):
        read(deaths_at("TIMESTAMPTZ", ["2021-01-01 00:00:00+13"]), "patients")
    unzoned = deaths_at("TIMESTAMP", ["2020-12-31 23:00:00"])
    assert "each date is a day early" in read(unzoned, "patients").warnings
    assert read(unzoned, "patients", time_zone="Europe/Oslo").values("death_date") == [date(2021, 1, 1)]


def test_a_folder_of_partitions(read, project):
    for folder, cases in (("year=2020/region=A%2FB", 1), ("year=2021/region=__HIVE_DEFAULT_PARTITION__", 2)):
        project.write(f"raw/c/{folder}/part-0.parquet", writers.parquet([["age", "cases"], ["0+", cases]]))
    project.write("raw/c/_SUCCESS", b"")
    for path in ("raw/c", "raw/c/**"):
        assert read(path=path).values("year", "region", "cases") == [(2020, "A/B", 1), (2021, "unknown", 2)]
    assert read(path="raw/c", where={"year": "2021"}).values("cases") == [2]
    with pytest.raises(InputError, match="is a folder"):
        find_files(project.folder, "raw", "path")


def test_the_frames_of_an_rda_file(read):
    """R saved two frames beside a function and a fitted model. The deaths are a POSIXlt, at 00:30 in Tokyo."""
    content = (FILES / "frames.rda").read_bytes()
    assert read(content, "patients").values("death_date") == [None, date(2001, 12, 31), None]
    found = read(content, "survival_times", table_name="times")
    expected = [(1, 1, "Tromsø", "male"), (2, 0, "Bodø", "female"), (3, 1, "unknown", "male")]
    assert found.values("time", "event", "unit", "sex") == expected
    assert "lists or matrices are not read: doses" in found.warnings
    with pytest.raises(InputError, match=r"say which table .* patients, times"):
        read(content, "survival_times")


ITEMS = [f"item_{n}" for n in range(300)]
WIDE = [[*ITEMS, "time", "event"], *([*(f"{n}{row % 2}" for n in range(300)), row + 1, 1] for row in range(4))]


@pytest.mark.parametrize("form", ["text", "xlsx", "parquet", "stata"])
def test_a_wide_file_is_read_for_the_columns_that_are_used(read, form):
    found = read(
        getattr(writers, form)(WIDE), "survival_times", keep=["Item 200", "item_29?*"], where={"item_99": "991"}
    )
    assert found.values("time", "item_200", "item_299") == [(2, "2001", "2991"), (4, "2001", "2991")]
    assert "item_201" not in found.rows.columns


def test_any_column_of_a_wide_file_is_a_stratum_and_only_such_a_file_is_read_again(project):
    for rows, again in ((WIDE, True), ([row[-10:] for row in WIDE], False)):
        project.write("raw/t.csv", writers.text(rows))
        for at in (298, 299):
            study = f"inputs: {{survival_times: raw/t.csv}}\nsurvival: {{by: [[item_{at}]]}}\npublish: {{files: []}}\n"
            project.set_up(study)
            stale = bool(Plan(project.paths).tasks["read_survival_times"].reasons)
            project.build()
            with duckdb.connect(project.paths.database, read_only=True) as database:
                assert database.execute(f"SELECT max(item_{at}) FROM survival_summary").fetchall() == [(f"{at}1",)]
        assert stale == again


def test_the_intervals_of_a_file_of_1500_columns_are_recognised(project):
    rows = [[*(f"item_{n}" for n in range(1500)), "id", "tstart", "tstop", "event"]]
    rows += [[*[7] * 1500, *own] for own in (("a", 0, 1, 0), ("a", 1, 3, 1), ("b", 0, 2, 1), ("c", 0, 4, 0))]
    project.write("raw/t.csv", writers.text(rows))
    project.set_up("inputs: {survival_times: raw/t.csv}\nsurvival: {}\npublish: {files: []}\n")
    summary = project.build().one("survival_summary")
    assert (summary["patients"], summary["events"]) == (3, 2)


def test_the_zone_in_a_parquet_files_arrow_schema_gives_the_day(read, tmp_path):
    schema = base64.b64encode(b"\x0a\0\0\0Asia/Tokyo\0\0death_date\0").decode()
    row = "SELECT 'a' AS patient_id, '1950-03-25' AS birth_date, TIMESTAMPTZ '2020-12-31 15:17:00Z' AS death_date"
    duckdb.execute(f"COPY ({row}) TO '{tmp_path}/z.parquet' (KV_METADATA {{'ARROW:schema': '{schema}'}})")
    found = read((tmp_path / "z.parquet").read_bytes(), "patients")
    assert (found.values("death_date"), found.warnings) == ([date(2021, 1, 1)], "")
