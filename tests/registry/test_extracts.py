"""Registries' own layouts, in histories small enough to work out by eye."""

from datetime import date

import duckdb
import pytest

from renalflow.audit.patient import history
from renalflow.audit.snapshot import Snapshot
from renalflow.intake import bulk
from renalflow.pipeline.members import members
from renalflow.results import Results
from tests.harness import Project, slow
from tests.registry.awkward import awkward_tables, with_dates

STUDY = {"period": {"first_year": 2020, "last_year": 2021}, "max_rejected": 0.5, "registry": {"settled_days": 0}}
SHORT = {"hemodialysis": "HD", "peritoneal": "PD", "other_dialysis": "other", "transplant": "tx"}

# Each patient starts on 2020-01-10: their rows as start, end, modality and reason; and the spells after the first.
HISTORIES = {
    "ends on the next start": (["2020-01-10,2020-06-01,HD,", "2020-06-01,,PD,"], "2020-06-01 PD"),
    "a gap of 30 days": (["2020-01-10,2020-05-31,HD,", "2020-07-01,,PD,"], "2020-07-01 PD"),
    "a gap of 31 days": (["2020-01-10,2020-05-30,HD,", "2020-07-01,,PD,"], "2020-05-31 lost, 2020-07-01 PD"),
    "nested": (
        ["2020-01-10,2021-03-31,HD,Renal recovery", "2020-03-01,2020-03-31,PD,"],
        "2020-03-01 PD, 2020-04-01 HD, 2021-04-01 recovered",
    ),
    "nested in one that goes on": (["2020-01-10,,HD,", "2020-03-01,2020-03-31,PD,"], "2020-03-01 PD, 2020-04-01 HD"),
    "only the last has an end": (
        ["2020-01-10,,HD,", "2020-03-01,2020-03-31,PD,Moved"],
        "2020-03-01 PD, 2020-04-01 lost",
    ),
    "overlapping": (["2020-01-10,2020-08-01,HD,lost", "2020-06-01,,PD,"], "2020-06-01 PD"),
    "ends with the extract": (["2020-01-10,2021-12-15,HD,"], ""),
    "a graft's episode ends": (["2020-01-10,2020-05-31,transplant,"], "2020-06-01 other"),
    "a graft moves away": (["2020-01-10,2020-05-31,transplant,transfer"], "2020-06-01 lost"),
    "a second graft": (["2020-01-10,2020-05-31,tx,Graft failure", "2020-06-01,,tx,"], "2020-06-01 tx"),
    "dialysis within a graft's episode": (["2020-01-10,2021-12-31,tx,", "2020-03-01,2020-03-09,HD,"], ""),
    "a transplant by its reason alone": (["2020-01-10,2020-05-31,HD,transplanted"], "2020-06-01 tx"),
    "an unknown reason": (["2020-01-10,2020-05-31,HD,holiday"], "2020-06-01 lost"),
    "died": (["2020-01-10,2020-05-31,HD,Died"], ""),
    "ends before its start": (["2020-01-10,,HD,", "2020-06-01,2020-05-01,PD,"], ""),
    "out and soon in": (["2020-01-10,,PD,", "2020-06-01,,Transfer out,", "2020-07-01,,Transfer in,"], ""),
    "out and later in": (
        ["2020-01-10,,PD,", "2020-06-01,,Transfer out,", "2020-07-02,,Transfer in,"],
        "2020-06-01 lost, 2020-07-02 PD",
    ),
    "a timeline": (
        ["2020-01-10,,HD,", "2020-03-01,,living donor,", "2020-09-01,,graft failure,", "2021-02-01,,death,"],
        "2020-03-01 tx, 2020-09-01 other",
    ),
}


def of_patients(built, table, columns):
    found = {}
    files = [str(built.paths.intermediate / "build_histories" / f"{name}.parquet") for name in (table, "people")]
    query = f"SELECT p.patient_id, {columns} FROM read_parquet(?) t JOIN read_parquet(?) p USING (patient_number)"
    for name, *cells in duckdb.execute(f"{query} ORDER BY ALL", files).fetchall():
        found.setdefault(name, []).append(tuple(cells))
    return found


@pytest.fixture(scope="module")
def episodes(tmp_path_factory):
    patients = [{"patient_id": name, "birth_date": "1950-01-01"} for name in HISTORIES]
    rows = [f"{name},{row}\n" for name, (own, _) in HISTORIES.items() for row in own]
    treatments = "patient_id,start_date,end_date,modality,end_reason\n" + "".join(rows)
    return Project(tmp_path_factory.mktemp("episodes")).build(STUDY, patients=patients, treatments=treatments)


@pytest.mark.parametrize("name", HISTORIES)
def test_the_spells_of_episodes_and_events(episodes, name):
    spells = of_patients(episodes, "spells", "start_date, modality")[name]
    assert ", ".join(f"{day} {SHORT.get(modality, modality)}" for day, modality in spells[1:]) == HISTORIES[name][1]


def test_treatments_give_deaths_and_donors(episodes):
    deaths = {name: day for name, [(day,)] in of_patients(episodes, "people", "t.death_date").items() if day}
    assert deaths == {"died": date(2020, 5, 31), "a timeline": date(2021, 2, 1)}
    grafts = of_patients(episodes, "grafts", "transplant_date, donor, failure_date")
    assert grafts["a timeline"] == [(date(2020, 3, 1), "living", date(2020, 9, 1))]


@pytest.mark.parametrize(
    "words",
    [
        "taken as loss to follow-up: 2 cases. No row follows within registry.gap_days",
        "transfers out taken as loss to follow-up: 3 cases",
        "deaths that only treatments gives: 2 deaths",
        '"holiday". The first is raw/treatments.csv, line 24',
        "rejected 1 row: end_date is before start_date",
    ],
)
def test_what_was_assumed_is_said(episodes, words):
    assert words in episodes.warnings


BIRTHS = """
    patient_id,birth_date,birth_year,birth_month,age_at_start,first_service_date
    day,1955-02-03,1940,1,3,2020-03-10
    year as date,1955,,,,2020-03-10
    month as date,1955-03,,,,2020-03-10
    year,,1955,,,2020-03-10
    month,,1955,Nov,,2020-03-10
    age,,,,64,2020-03-10
    infant,,2020,,,2020-03-10
    twice,,1955,,,2020-03-10
    twice,1955-12-24,,,,2020-03-10
    unborn,,2021,,,2020-03-10
    none,,,,,2020-03-10
    """


@pytest.mark.parametrize("first_rows", [2, 5000], ids=["streamed", "whole"])
def test_births_of_every_kind_in_one_file(project, monkeypatch, first_rows):
    monkeypatch.setattr(bulk, "FIRST_ROWS", first_rows)
    built = project.build(STUDY, patients=BIRTHS)
    assert {name: str(day) for name, [(day,)] in of_patients(built, "people", "t.birth_date").items()} == {
        "day": "1955-02-03",
        "year as date": "1955-07-01",
        "month as date": "1955-03-15",
        "year": "1955-07-01",
        "month": "1955-11-15",
        "age": "1955-09-10",
        "infant": "2020-03-10",
        "twice": "1955-12-24",
    }
    assert built.one("cohort_flow", rule="rejected")["removed"] == 2
    assert "1 July: 3 patients" in built.warnings
    with Results(project.paths) as results:
        [row] = history(Snapshot(results, members), "month as date")["raw"]["patients"]
    assert {name: cell for name, cell in row["values"].items() if "birth" in name and cell} == {"birth_date": "1955-03"}


FLAT = """
    patient_id,birth_date,first_service_date,modality,transplant_date,donor,failure_date,Birth Year,VitalStatus
    a,1950-01-01,2020-01-10,Centre A,yes,Uncle,01/02/2021,fifties,0
    b,1950-01-01,2020-01-10,CAPD,2020-06-01,LD,2020-05-01,fifties,1
    c,1950-01-01,2020-01-10,Tx,2021-06-01,,,,moved
    """


@pytest.mark.parametrize("first_rows", [1, 5000], ids=["streamed", "whole"])
def test_a_flat_files_columns_may_hold_anything_and_are_still_strata(project, monkeypatch, first_rows):
    monkeypatch.setattr(bulk, "FIRST_ROWS", first_rows)
    built = project.build(STUDY | {"counts": {"by": ["transplant_date", "birth_year", "vitalstatus"]}}, patients=FLAT)
    cells = {
        (r["transplant_date"], r["birth_year"], r["vitalstatus"])
        for r in built.rows("counts", measure="incidence")
        if r["cases"]
    }
    assert cells == {("yes", "fifties", "0"), ("2020-06-01", "fifties", "1"), ("2021-06-01", "unknown", "moved")}
    assert of_patients(built, "spells", "start_date, modality") == {
        "a": [(date(2020, 1, 10), "other_dialysis")],
        "b": [(date(2020, 1, 10), "peritoneal"), (date(2020, 6, 1), "transplant")],
        "c": [(date(2020, 1, 10), "other_dialysis"), (date(2021, 6, 1), "transplant")],
    }
    said = ("in 1 row, transplant_date is taken as blank", '"Centre A"', "no transplant before it, not used: 1 row")
    said += ("with a later first transplant: 1 patient", "no date of death, taken as alive: 1 patient")
    assert [words for words in said if words not in built.warnings] == []


def test_a_table_of_treatments_is_used_before_the_flat_column(project):
    built = project.build(STUDY, patients=FLAT, treatments="patient_id,start_date,modality\nb,2020-01-10,HD\n")
    assert of_patients(built, "spells", "start_date, modality")["b"][0] == (date(2020, 1, 10), "hemodialysis")
    assert "modality is not used in the histories" in built.warnings


@slow
def test_shards_give_the_same_histories_and_warnings(tmp_path):
    tables = {table: with_dates(rows) for table, rows in awkward_tables(40, "shards", extracts=True).items()}
    del tables["transplants"]
    tables["patients"][0] |= {"transplant_date": "soon", "donor": "living"}
    study = {"period": {"last_year": 1996}, "max_rejected": 0.5, "registry": {"temporary_dialysis_days": 30}}
    whole, split = (Project(tmp_path / str(n)).build(study | {"shards": n}, **tables) for n in (1, 2))
    assert "registry.gap_days" in whole.warnings
    assert split.results == whole.results
