"""The annual report's counts as a user's own files give them."""

from collections import Counter

import numpy as np
import pytest

from renalflow.simulation import extended
from renalflow.simulation.layout import TABLES
from renalflow.simulation.write import write_registry
from tests.harness import read_csv, slow

STUDY = {"period": {"first_year": 2020, "last_year": 2020}}


def patients(*rows):
    return [
        {"patient_id": f"p{n}", "birth_date": "1950-03-01", "first_service_date": "2020-02-01"} | row
        for n, row in enumerate(rows)
    ]


def therapies(built):
    return {
        row["therapy"]: row["patients"] for row in built.rows("modality_totals", measure="year_end") if row["therapy"]
    }


def test_the_therapy_comes_from_the_words_of_a_flat_file_after_recoding(project):
    study = STUDY | {"inputs": {"patients": {"values": {"modality": {"7": "CCPD"}}}}}
    rows = patients(*({"modality": word} for word in ("Home HD", "HD", "online HDF", "7", "APD", "pd")))
    expected = {"home_hemodialysis": 1, "hemodialysis": 1, "hemodiafiltration": 1, "apd": 2, "peritoneal": 1}
    assert therapies(project.build(study, patients=rows)) == expected


def test_a_column_of_therapy_counts_only_where_it_fits_the_modality(project):
    given = (("HD", "HDF"), ("HD", "APD"), ("CAPD", ""), ("PD", "nightly"))
    treatments = [
        {"patient_id": f"p{n}", "start_date": "2020-02-01", "modality": modality, "therapy": therapy}
        for n, (modality, therapy) in enumerate(given)
    ]
    built = project.build(STUDY, patients=patients({}, {}, {}, {}), treatments=treatments)
    assert therapies(built) == {"hemodiafiltration": 1, "hemodialysis": 1, "peritoneal": 2}
    assert "in 1 row, therapy is taken as blank" in built.warnings


def test_a_column_of_patients_called_therapy_is_still_their_own_stratum(project):
    built = project.build(STUDY | {"counts": {"by": ["therapy"]}}, patients=patients({"therapy": "EPO"}))
    assert built.one("counts", measure="incidence")["therapy"] == "EPO"


def test_faulty_listings_are_rejected_and_counted(project):
    listings = """
        patient_id,listed_date,removed_date
        p0,2020-03-01,
        p1,2020-03-01,2020-02-01
        p1,2020-12-01,
        p9,2020-03-01,
    """
    tables = {"patients": patients({}, {"death_date": "2020-06-01"}), "waiting_list": listings}
    assert 'raw/waiting_list.csv, line 3, removed_date: "2020-02-01" is before listed_date' in project.refusal(
        STUDY, **tables
    )
    built = project.build(STUDY | {"max_rejected": 0.9}, **tables)
    assert built.one("data_quality", input="waiting_list")["rows_rejected"] == 3
    assert built.one("counts", measure="waiting")["cases"] == 1


def test_further_cohorts_need_patient_rows(project):
    message = project.refusal("survival: {cohorts: peritoneal_technique}", survival_times="time,event\n1,1\n")
    assert "survival.cohorts" in message
    assert "made from patient rows" in message


def test_reports_sent_once_a_year_are_not_taken_for_late_ones(project):
    """By days of delay, December's patients would seem quick and January's slow, and the last year would swell."""
    rows = [
        {"first_service_date": f"{year}-{month:02}-15", "reported_date": f"{year + 1}-03-31"}
        for year in range(2017, 2021)
        for month in range(1, 13)
    ]
    built = project.build({"period": {"last_year": 2020}}, patients=patients(*rows))
    assert [row["corrected"] for row in built.rows("corrected_incidence")] == [12] * 4
    assert "reports are taken to end on 2021-03-31" in built.warnings


def test_the_extended_files_add_to_the_plain_ones_and_change_nothing(tmp_path):
    write_registry(tmp_path / "plain", 300, 4)
    write_registry(tmp_path / "more", 300, 4, extended=True)
    for table in TABLES:
        plain, more = (read_csv(tmp_path / folder / f"{table}.csv") for folder in ("plain", "more"))
        assert [{name: row[name] for name in own} for row, own in zip(more, plain, strict=True)] == plain
    assert Counter(row["therapy"] for row in read_csv(tmp_path / "more/treatments.csv"))["apd"] > 0
    assert len(read_csv(tmp_path / "more/waiting_list.csv")) > 30


@slow
def test_the_correction_finds_the_simulated_patients_who_are_still_to_be_reported(project, tmp_path):
    (file,) = write_registry(tmp_path / "raw", 100_000, 1, faults=False, tables=["patients"], extended=True)
    built = project.build("period: {first_year: 1987, last_year: 1996, reported_to: 1997-06-30}", patients=file)
    starts = np.array([row["first_service_date"] for row in read_csv(file)], "datetime64[D]")
    starts = starts[starts >= np.datetime64("1996-01-01")].astype(int)
    truth, latest = (
        (1 / extended.reported_within(extended.days_to_report(starts))).sum(),
        built.rows("corrected_incidence")[-1],
    )
    assert latest["cases"] < 0.96 * truth
    assert latest["lower"] < truth < latest["upper"]
    assert latest["corrected"] == pytest.approx(truth, rel=0.01)
