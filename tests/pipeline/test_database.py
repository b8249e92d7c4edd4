import json
import os
import subprocess
import sys

import duckdb
import pytest

from renalflow.catalog.inputs import INPUTS
from renalflow.catalog.tables import TABLES
from renalflow.cli.run import run_studies
from renalflow.pipeline.database import new_database
from renalflow.pipeline.plan import Plan


def query(path, statement):
    with duckdb.connect(path, read_only=True) as connection:
        return connection.execute(statement).fetchall()


def test_every_table_and_column_has_a_comment(first):
    tables = query(first.paths.database, "SELECT table_name, comment FROM duckdb_tables()")
    columns = query(
        first.paths.database, "SELECT table_name, column_name, comment FROM duckdb_columns WHERE NOT internal"
    )
    assert len(tables) == len(first.tables)
    assert [row for row in tables + columns if not row[-1]] == []
    comments = {(table, column): comment for table, column, comment in columns}
    assert "per 1,000,000" in comments["rates", "rate"]
    assert "Formula: " in comments["cost_effectiveness", "ratio"]


def test_no_patient_row_is_in_the_database(first):
    assert "Person-7" in (first.paths.project / "raw/survival_times.csv").read_text()
    assert "Person-" not in str([rows.records for rows in first.tables.values()])
    confidential = {name for name, table in TABLES.items() if table.confidential}
    confidential |= {f"inputs.{name}" for name, table in INPUTS.items() if table.confidential or table.of_patients}
    assert "inputs.survival_times" in confidential
    assert not confidential & set(first.tables)


def test_an_input_row_keeps_its_file_and_line(first):
    row = first.one("inputs.unit_costs")
    assert (row["source_file"], row["source_line"]) == ("raw/unit_costs.csv", 2)


def test_lineage_tells_given_settings_from_defaults(first):
    assert first.one("lineage.settings", key="economics.discount_rate")["origin"] == "study_file"
    assert first.one("lineage.settings", key="rates.per")["origin"] == "default"


def test_duckdb_1_0_reads_every_table(first):
    if not (folder := os.environ.get("RENALFLOW_OLD_DUCKDB")):
        pytest.skip("RENALFLOW_OLD_DUCKDB does not name a folder with DuckDB 1.0 installed in it; see .ci/run")
    program = """
import duckdb, json, sys
connection = duckdb.connect(sys.argv[1], read_only=True)
rows = {name: len(connection.execute(f"FROM {name}").fetchall()) for name in sys.argv[2:]}
comments = connection.execute("SELECT count(comment) FROM duckdb_tables()").fetchone()[0]
print(json.dumps([duckdb.__version__, rows, comments]))
"""
    command = [sys.executable, "-c", program, first.paths.database, *first.tables]
    printed = subprocess.check_output(command, env=os.environ | {"PYTHONPATH": folder})
    assert json.loads(printed) == ["1.0.0", {name: len(rows) for name, rows in first.tables.items()}, len(first.tables)]


@pytest.mark.parametrize("read_only", [True, False])
def test_an_open_reader_does_not_block_a_build(built, read_only, capsys):
    notes = "" if read_only else "held.execute('CREATE TABLE notes AS SELECT 1');"
    program = f"import duckdb, sys; held = duckdb.connect(sys.argv[1], {read_only}); {notes} print(flush=True); input()"
    command = [sys.executable, "-c", program, built.paths.database]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as reader:
        assert reader.stdout.readline()
        assert run_studies(built.folder, None, 1, False, False, []) == 0
        assert "Up to date." in capsys.readouterr().out
        built.edit("config/study.yaml", "Every step, on invented data", "Renamed")
        again = built.build()
        reader.communicate(b"\n")
    assert again.one("lineage.about", key="title")["value"] == "Renamed"
    assert "notes" not in again.tables
    assert Plan(built.paths).stale == []


def test_a_failure_while_writing_leaves_the_last_database(built):
    before = built.paths.database.read_bytes()
    with duckdb.connect() as connection, pytest.raises(duckdb.Error), new_database(connection, built.paths.database):
        connection.execute("CREATE TABLE half AS SELECT 1; FROM no_such_table")
    assert built.paths.database.read_bytes() == before
    assert not list(built.paths.results.glob(".*"))
