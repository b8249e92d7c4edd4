"""The patients behind the registry's cells, and one patient's history."""

import json
import shutil
from collections import defaultdict
from statistics import median

import pytest

from renalflow.audit.patient import history
from renalflow.audit.snapshot import Snapshot
from renalflow.audit.tree import Explainer
from renalflow.catalog.schema import PATIENT
from renalflow.catalog.tables import TABLES
from renalflow.cli.explain import explain_cell, find_row
from renalflow.cli.patient import explain_patient
from renalflow.pipeline.members import members
from renalflow.problems import InputError
from renalflow.results import Results
from renalflow.rows import Rows
from tests.harness import Project, slow
from tests.registry.awkward import awkward_tables, extended, with_dates
from tests.registry.slow_histories import Rules
from tests.registry.test_against_slow import study_of

pytestmark = slow

KNOWN = {  # first service, death, cause, treatments
    "plain": ("1991-01-01", "", "", {"1991-01-01": "hemodialysis"}),
    "aids": ("1991-01-01", "1995-06-01", "aids", {"1991-01-01": "hemodialysis"}),
    "crash": ("1991-01-01", "1992-01-10", "accident", {"1991-01-01": "hemodialysis"}),
    "late": ("1992-11-01", "", "", {"1992-11-01": "hemodialysis"}),
    "brief": ("1992-03-01", "1992-04-01", "cardiac", {"1992-03-01": "hemodialysis"}),
    "home": ("1991-01-01", "", "", {"1991-01-01": "peritoneal"}),
    "better": ("1991-01-01", "", "", {"1991-01-01": "hemodialysis", "1991-08-01": "recovered"}),
    "changed": ("1991-01-01", "", "", {"1991-01-01": "peritoneal", "1991-12-01": "hemodialysis"}),
    "grafted": ("1991-01-01", "", "", {"1991-01-01": "hemodialysis", "1992-01-01": "transplant"}),
}
CELL = ["cohort=hemodialysis", "year=1992", "region=known"]


def total(name):
    return lambda rows: sum(row[name] for row in rows)


def people(rows):
    return len({row["patient_number"] for row in rows})


SUMS = {
    "counts": {"cases": len},
    "modality_counts": {"patients": len},
    "modality_totals": {"patients": len},
    "patient_summary": {"patients": len, "median": lambda rows: median(row["days"] for row in rows) / 365.25},
    "late_reports": {"patients": len},
    "incidence_by_disease": {"patients": len},
    "deaths_by_group": {"deaths": len},
    "transplant_waits": {"patients": len, "median_days": lambda rows: median(row["days"] for row in rows)},
    "exposure": {"days": total("days"), "deaths": total("events")},
    "event_exposure": {"days": total("days"), "events": total("events")},
    "deaths_by_cause": {"deaths": len},
    "transplant_death_rates": {"patients": len, "days": total("days"), "deaths": total("events")},
    "facility_ratios": {"observed": total("events"), "person_years": lambda rows: total("days")(rows) / 365.25},
    "payments": {"patients": people, "days": total("days")},
    "payment_flow": {},
    "caseload_moves": {"patients": len},
}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    tables = {table: with_dates(rows) for table, rows in extended(awkward_tables(120, seed="members"), 1).items()}
    for at, row in enumerate(tables["patients"]):
        row["region"] = "east" if at % 3 else "west"
    for name, (start, death, cause, treatments) in KNOWN.items():
        dates = {"birth_date": "1940-06-01", "first_service_date": start, "death_date": death}
        tables["patients"].append({"patient_id": name, "death_cause": cause, "region": "known", **dates})
        tables["treatments"] += [
            {"patient_id": name, "start_date": day, "modality": m} for day, m in treatments.items()
        ]
    late = {"birth_date": "1940-06-01", "first_service_date": "1992-01-01", "entry_date": "1993-01-01"}
    tables["patients"].append({"patient_id": "moved", "region": "east", **late})
    tables["identifiers"].append({"patient_id": "crash", "same_as": "o'crash"})
    tables["treatments"] += [
        {"patient_id": name, "start_date": day, "modality": "peritoneal"}
        for name, day in (("o'crash", "1991-02-31"), ("crash", "1994-01-01"), ("stranger", "1994-01-01"))
    ]
    tables["patients"].append({"patient_id": "unborn", "birth_date": "never", "first_service_date": "1991-01-01"})
    study = study_of(Rules(first_year=1991)) | {
        "death_rates": {"model": "none", "by": ["year", "region"]},
        "facilities": {"by": ["sex"]},
        "caseload": {},
    }
    study["registry"]["era_groups"] = True
    study["survival"]["by"] = [[], ["year", "region"], ["age"]]
    return Project(tmp_path_factory.mktemp("members")).build(study, **tables)


@pytest.fixture(scope="module")
def snapshot(built):
    with Results(built.paths) as results:
        yield Snapshot(results, members)


def listing(snapshot, table, cell):
    connection, query = snapshot.patients(table, cell)
    return Rows.query(table, connection, query)


def patients_of(snapshot, address, keys):
    table, column = address.split(".")
    row = find_row(snapshot, table, keys)
    tree = Explainer(snapshot).value(table, column, row)
    return row, next(node for node in tree["operands"] if node["kind"] == "patients")


def test_every_table_made_from_patients_is_tested():
    assert set(SUMS) == {
        table.name
        for table in TABLES.values()
        if not table.confidential and any(PATIENT in parent.on for way in table.derivations for parent in way.parents)
    }


@pytest.mark.parametrize("table", [table for table in SUMS if SUMS[table]])
def test_the_members_add_up_to_every_cell_and_none_is_also_left_out(built, snapshot, table):
    found = listing(snapshot, table, {})
    keys = [key for key in snapshot.keys(table) if key in found.columns]
    counted = [row for row in found if row["left_out_by"] is None]
    cells = {}
    for stored in built.rows(table):
        named = tuple(key for key in keys if stored[key] is not None or key == "phase")
        if named not in cells:
            cells[named] = defaultdict(list)
            for row in counted:
                cells[named][tuple(row[key] for key in named)].append(row)
        rows = cells[named][tuple(stored[key] for key in named)]
        for column, summed in SUMS[table].items():
            assert summed(rows) == pytest.approx(stored[column], rel=1e-12), (stored, column)
    assert cells

    def place(row):
        return row["patient_number"], row["year"], *(row[key] for key in keys)

    left_out = {place(row) for row in found if row["left_out_by"]}
    assert left_out
    assert not left_out & set(map(place, counted))


def test_each_stage_of_the_payments_flow_has_its_patients(built, snapshot):
    stages = [row["stage"] for row in listing(snapshot, "payment_flow", {})]
    flow = built.rows("payment_flow")
    assert [stages.count(row["stage"]) for row in flow] == [flow[0]["remaining"], *(row["removed"] for row in flow[1:])]


def test_a_cell_names_its_patients_and_the_rule_for_each_other(snapshot):
    row, node = patients_of(snapshot, "exposure.days", CELL)
    assert {each["patient_id"]: each["days"] for each in node["counted"]} == {"plain": 366, "crash": 10}
    assert node["total"] == {"patients": 2, "days": row["days"], "events": 0}
    assert "accident" in node["counted"][0]["remark"]
    assert {each["patient_id"]: each["rule"] for each in node["left_out"]} == {
        "aids": "death from aids, which removes all their time",
        "late": "not yet at the entry day, day 91",
        "brief": "dead before the entry day, day 91",
        "home": "on peritoneal at the start",
        "better": "recovered at the start",
        "changed": "under 60 days on the modality at the start",
        "grafted": "transplanted on the start day",
    }


@pytest.mark.parametrize(
    ("address", "keys"),
    [
        ("survival_summary.patients", ["cohort=dialysis", "age=45-64"]),
        ("survival.at_risk", ["cohort=all_esrd", "time=1"]),
        ("cumulative_incidence.at_risk", ["cohort=dialysis", "time=1", "outcome=death"]),
        ("payments.patients", ["cohort=transplant"]),
    ],
)
def test_a_cell_over_several_years_lists_each_patient_once(snapshot, address, keys):
    row, node = patients_of(snapshot, address, keys)
    counted, left_out = ({each["patient_id"] for each in node[fate]} for fate in ("counted", "left_out"))
    assert len(node["counted"]) == len(counted) == row[address.partition(".")[2]] > 0
    assert left_out
    assert not counted & left_out


def test_a_survival_cell_prints_days_and_those_left_out(built, capsys):
    keys = ["cohort=all_esrd", "year=1992", "region=known"]
    explain_cell(built.paths.project, "study", "survival_summary.patients", keys, None, "tree")
    text = capsys.readouterr().out
    assert "late, 1,432 days, 0 events" in text  # 30 January 1993 to 31 December 1996
    assert "1 left out: dead before the entry day" in text


def test_a_patient_is_found_by_any_identifier_with_every_row_and_cell(built, capsys, monkeypatch):
    explain_patient(built.paths.project, "study", "o'crash", as_json=True)
    found = json.loads(capsys.readouterr().out)
    assert found["identifiers"] == ["crash", "o'crash"]
    lines = (built.paths.project / "raw/treatments.csv").read_text().splitlines()
    assert [(lines[row["line"] - 1].split(",")[1], row["rejected"]) for row in found["raw"]["treatments"]] == [
        ("1991-01-01", None),
        ("1991-02-31", 'start_date "1991-02-31" is not a date'),
        ("1994-01-01", 'start_date "1994-01-01" is after the patient\'s death'),
    ]
    assert [(row["start_date"], row["last_date"]) for row in found["history"]["spells"]] == [
        ("1991-01-01", "1992-01-10")
    ]
    years = [row for row in found["results"]["exposure"]["counted"] if row["cohort"] == "hemodialysis"]
    assert [(row["year"], row["days"], row["events"]) for row in years] == [(1991, 275, 0), (1992, 10, 0)]

    monkeypatch.setattr("renalflow.cli.patient.history", lambda *_: found)
    explain_patient(built.paths.project, "study", "crash", as_json=False)
    text = capsys.readouterr().out
    assert "is rejected: start_date" in text
    assert "Left out in 1991-1992: on hemodialysis at the start [cohort peritoneal, transplant]" in text


def test_an_identifier_in_no_result_gets_the_reason(snapshot):
    assert history(snapshot, "unborn")["excluded"] == "their row of patients was rejected"
    assert history(snapshot, "stranger")["excluded"] == "they have no row in patients"
    with pytest.raises(InputError, match='No row of study has the identifier "nobody"'):
        history(snapshot, "nobody")


def test_the_database_alone_shows_no_patient(built, tmp_path):
    alone = Project(tmp_path).paths
    alone.database.parent.mkdir(parents=True)
    shutil.copy(built.paths.database, alone.database)
    with Results(alone) as results:
        snapshot = Snapshot(results, members)
        with pytest.raises(InputError, match="needs this build's intermediate files"):
            history(snapshot, "plain")
        assert patients_of(snapshot, "exposure.days", CELL)[1] == {"kind": "patients", "at_hand": False}
