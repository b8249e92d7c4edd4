"""impact, diff, verify and lineage, on a study small enough to follow by eye."""

import csv
import graphlib
import hashlib
import hmac
import json
import os
import re
import shutil

import duckdb
import pytest

from renalflow.audit import verify
from renalflow.audit.stamps import Receipt, Stamp
from renalflow.catalog.tables import TABLES
from renalflow.pipeline.database import keeping_previous
from renalflow.project import WORKFLOW
from tests.harness import Project

COUNTS = """
    clinic,age,Cases,population,kept
    North,0-59,10,30000,y
    North,60+,20,10000,y
    South,0-59,30,50000,y
    South,60+,40,10000,y
    West,0-59,5,1000,n
"""
COHORTS = """
    treatment,age,Patients,onset_age,duration,life_at_onset,life_at_exit
    dialysis,20-29,30,25,20,55,35
    dialysis,30-39,40,35,15,45,30
    dialysis,40-49,50,45,10,35,25
"""
REVISED = """
    treatment,age,Patients,onset_age,duration,life_at_onset,life_at_exit
    dialysis,50-59,7,55,8,25,18
    dialysis,40-49,50,45,10,35,25
    dialysis,30-39,40,35,15,45,30
    dialysis,20-29,36,25,20,55,35
"""
TIMES = "time,event\n" + "".join(f"{time},{time % 2}\n" for time in range(1, 9))
STUDY = {
    "inputs": {"counts": {"where": {"kept": "y"}}},
    "rates": {"by": [[], ["clinic"], ["age"]], "per": 1000},
    "survival": {"times": [2, 5], "time_unit": "years", "distributions": []},
    "economics": {"treatments": {"dialysis": {"disability_weight": 0.2}}},
}


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    return Project(tmp_path_factory.mktemp("first")).build(STUDY, counts=COUNTS, cohorts=COHORTS, survival_times=TIMES)


@pytest.fixture(scope="module")
def second(first, tmp_path_factory):
    """A line inserted, the rest reordered, one count revised, a confidential file revised, and a grouping dropped."""
    project = Project(tmp_path_factory.mktemp("second"))
    shutil.copytree(first.paths.project, project.folder, dirs_exist_ok=True)
    study = STUDY | {"rates": {"by": [[], ["clinic"]], "per": 1000}}
    return project.build(study, counts=COUNTS, cohorts=REVISED, survival_times=TIMES.replace("3,1", "3,0"))


@pytest.fixture
def run(first, project, renalflow):
    shutil.copytree(first.paths.project, project.folder, dirs_exist_ok=True)
    return lambda *arguments: renalflow("-C", project.folder, *arguments)


def execute(database, statement):
    with duckdb.connect(database) as connection:
        return connection.execute(statement).fetchall()


def test_a_cell_reaches_its_own_strata_and_the_total(run):
    cells = json.loads(run("impact", "study", "counts.csv:3:cases", "--json").stdout)["cells"]
    crude = {(c["keys"].get("clinic"), c["keys"].get("age")) for c in cells if c["column"] == "crude_rate"}
    assert crude == {(None, None), ("North", None), (None, "60+")}
    assert not [cell for cell in cells if cell["column"] == "population" or cell["table"] == "survival"]


def test_a_setting_reaches_only_what_uses_it(run):
    rows = list(csv.DictReader(run("impact", "study", "rates.per", "--csv").stdout.splitlines()))
    assert "crude_rate" in {row["column"] for row in rows}
    assert not [row for row in rows if row["column"] == "cases" or row["table"] == "survival"]


@pytest.mark.parametrize(
    ("target", "status", "expected"),
    [
        ("raw/counts.csv:1", 0, "Line 1 is the header"),
        ("raw/counts.csv:5-6", 0, "Not used: line 6, being filtered out"),
        ("raw/counts.csv:60", 2, "has only 6 lines"),
        ("raw/counts.csv:3-2", 2, "Lines count from 1"),
        ("raw/counts.csv:2:case", 2, 'Did you mean "Cases"?'),
        ("raw/count.csv:2", 2, 'Did you mean "raw/counts.csv"?'),
        ("rates.pre", 2, 'Did you mean "rates.per"?'),
    ],
)
def test_a_target_that_is_not_used_says_so(run, target, status, expected):
    done = run("impact", "study", target)
    assert done.returncode == status
    assert expected in done.stdout + done.stderr


def test_a_rejected_line_gives_its_reason(project, renalflow):
    project.build({"survival": STUDY["survival"], "max_rejected": 0.5}, survival_times=TIMES + "soon,1\n")
    printed = renalflow("-C", project.folder, "impact", "study", "survival_times.csv:10").stdout
    assert "Line 10 was rejected: time" in printed
    assert {"survival", "data_quality"} <= {line.partition(" ")[0] for line in printed.splitlines()}


def test_diff_blames_only_what_is_upstream_with_the_databases_alone(second, renalflow, tmp_path):
    old, new = (shutil.copy(file, tmp_path) for file in (second.paths.previous_database, second.paths.database))
    found = json.loads(renalflow("diff", old, new, "--json").stdout)
    assert [change["text"] for change in found["changes"]] == [
        "raw/cohorts.csv, line 2: added",
        "raw/cohorts.csv, line 5, Patients: 30 -> 36",
        "raw/survival_times.csv: changed",
        'rates.by: [[], ["clinic"], ["age"]] -> [[], ["clinic"]]',
    ]
    averted = {c["keys"].get("age"): c for c in found["cells"] if (c["table"], c["column"]) == ("dalys", "averted")}
    assert {age: (cell["kind"], cell["causes"]) for age, cell in averted.items()} == {
        "20-29": ("moved", [2]),
        "50-59": ("appeared", [1]),
        None: ("moved", [1, 2]),
    }
    assert averted["20-29"]["relative"] == pytest.approx(36 / 30 - 1)
    assert {(c["kind"], *c["causes"]) for c in found["cells"] if c["table"] == "rates"} == {("vanished", 4)}
    assert {tuple(cell["causes"]) for cell in found["cells"] if cell["table"] == "survival"} == {(3,)}
    sizes = [abs(cell["relative"]) for cell in found["cells"] if cell["relative"]]
    assert sizes == sorted(sizes, reverse=True)


def test_the_tolerance_hides_small_moves_of_the_last_two_builds(second, renalflow):
    printed = renalflow(
        "-C", second.paths.project, "diff", "study", "--csv", "--tolerance", "0.15", "--trace", "1"
    ).stdout
    rows = [
        row for row in csv.DictReader(printed.splitlines()) if (row["table"], row["column"]) == ("dalys", "patients")
    ]
    assert [(row["old"], row["new"]) for row in rows] == [("30.0", "36.0"), ("", "7.0")]  # not the total, 120 to 133


def test_diff_names_code_libraries_and_edits(run, project):
    assert "built only once" in run("diff", "study").stderr
    shutil.copy(project.paths.database, project.paths.previous_database)
    assert "No number moved" in run("diff", "study").stdout
    execute(
        project.paths.previous_database,
        "UPDATE rates SET cases = 1 WHERE clinic = 'North'; UPDATE survival SET se = 1 WHERE time = 2;"
        "UPDATE lineage.files SET sha256 = '' WHERE path = 'scripts/standardise_rates.py';"
        "UPDATE lineage.versions SET version = '0' WHERE package = 'numpy'",
    )
    found = json.loads(run("diff", "study", "--json").stdout)
    sources = {change["id"]: change["source"] for change in found["changes"]}
    assert {cell["table"]: {sources[number] for number in cell["causes"]} for cell in found["cells"]} == {
        "rates": {"scripts/standardise_rates.py", "numpy", "rates"},
        "survival": {"numpy", "survival"},
    }


def test_the_previous_database_outlives_a_failure_a_repeat_and_a_damaged_file(second, project):
    shutil.copytree(second.paths.project, project.folder, dirs_exist_ok=True)
    paths, digest = project.paths, second.one("lineage.steps", task="build_database")["digest"]
    previous, last = paths.previous_database.read_bytes(), paths.database.read_bytes()
    with pytest.raises(KeyboardInterrupt), keeping_previous(paths, "another build"):
        raise KeyboardInterrupt
    with keeping_previous(paths, digest):
        assert paths.database.read_bytes() == last
    paths.database.write_bytes(b"damaged")
    with keeping_previous(paths, "another build"):
        pass
    assert paths.previous_database.read_bytes() == previous
    assert not list(paths.results.glob(".*"))


def test_results_are_judged_by_content_without_their_intermediate_files(run, project):
    shutil.rmtree(project.paths.intermediate)
    execute(project.paths.database, "CREATE TABLE scratch AS FROM rates; DROP TABLE scratch; CHECKPOINT")
    assert run("verify").returncode == 0
    assert run("show", "study").stderr == ""
    assert "only with this build's intermediate files" in run("impact", "study", "survival_times.csv:2").stdout


def test_verify_names_all_that_is_stale_or_altered(run, project, monkeypatch):
    raw = project.folder / "raw/counts.csv"
    before = raw.stat()
    project.edit("raw/counts.csv", "60+,20", "60+,21")
    os.utime(raw, ns=(before.st_atime_ns, before.st_mtime_ns))
    project.edit("config/study.yaml", "per: 1000", "per: 100000")
    execute(project.paths.database, "UPDATE rates SET crude_rate = nextafter(crude_rate, 9); DROP TABLE warnings")
    project.write("results/study/intermediate/standardise_rates/rates.parquet", b"other")
    project.write("results/study/publish/rates.csv", b"other")
    Receipt(Stamp("publish", {}, {}, {}, {}), {"publish/rates.csv": "0"}, [], {}).save(project.paths.intermediate / "p")
    hashes = verify.code_hashes
    monkeypatch.setattr(verify, "code_hashes", lambda step: hashes(step) | {"scripts/read_input.py": "0"})
    done = run("verify", "study")
    assert done.returncode == 1
    assert {" ".join(line.split()) for line in done.stdout.splitlines()[1:-1]} == {
        "stale read_counts: raw/counts.csv changed",
        "stale the setting rates.per changed from 1000.0 to 100000.0",
        "stale the code changed: scripts/read_input.py",
        "altered the table rates was edited",
        "altered the table warnings was dropped",
        "altered results/study/intermediate/standardise_rates/rates.parquet is not as it was written",
        "altered results/study/publish/rates.csv is not as it was written",
    }
    assert "the table rates was edited" in run("verify", "results/study/results.duckdb").stdout


def test_column_edges_name_real_columns_and_settings_and_miss_no_value(first):
    edges = first.rows("lineage.column_edges")
    settings = {row["key"] for row in first.rows("lineage.settings")}
    for edge in edges:
        if edge["parent_table"] in first.tables:
            assert edge["parent"] in first.tables[edge["parent_table"]].columns
        elif edge["parent_table"] is None:
            assert edge["parent"] in settings
    values = {
        (name, column.name)
        for name in set(first.tables) & set(TABLES)
        for column in TABLES[name].columns
        if column.role == "value" and first.tables[name].has(column.name)
    }
    assert values <= {(edge["table_name"], edge["column_name"]) for edge in edges}


PROV_RELATIONS = {
    "used": {"activity": "activity", "entity": "entity"},
    "wasGeneratedBy": {"activity": "activity", "entity": "entity"},
    "wasInformedBy": {"informed": "activity", "informant": "activity"},
    "wasAssociatedWith": {"activity": "activity", "agent": "agent"},
    "wasDerivedFrom": {"generatedEntity": "entity", "usedEntity": "entity"},
    "wasInfluencedBy": {"influencee": "entity", "influencer": "entity"},
    "hadMember": {"collection": "entity", "entity": "entity"},
}


def test_prov_json_relates_declared_things_and_leads_from_a_result_to_its_file(run):
    document = json.loads(run("lineage", "study", "--prov").stdout)
    assert set(document) == {"prefix", "entity", "activity", "agent", *PROV_RELATIONS}
    for name in (*document["entity"], *document["activity"], *document["agent"]):
        assert re.fullmatch(r"build:[\w/%.-]+", name, re.ASCII)
    for relation, roles in PROV_RELATIONS.items():
        for record in document[relation].values():
            assert all(record[f"prov:{role}"] in document[kind] for role, kind in roles.items())
    parents = {}
    for record in document["wasDerivedFrom"].values():
        parents.setdefault(record["prov:generatedEntity"], set()).add(record["prov:usedEntity"])
    graphlib.TopologicalSorter(parents).prepare()
    assert "build:column/inputs.counts/cases" in parents["build:column/rate_cells/cases"]
    assert parents["build:column/inputs.counts/cases"] == {"build:raw/raw/counts.csv"}


def test_the_manuals_query_finds_the_files_behind_a_table(first):
    files, _ = re.findall(r"```sql\n(.*?)```", (WORKFLOW / "docs/auditing.md").read_text(encoding="utf-8"), re.DOTALL)
    digest = hashlib.sha256((first.paths.project / "raw/counts.csv").read_bytes()).hexdigest()
    keyed = hmac.new(Project.key, digest.encode(), "sha256").hexdigest()  # counts may have a row for each patient
    with duckdb.connect(first.paths.database, read_only=True) as connection:
        assert connection.execute(files.replace("dalys", "rates")).fetchall() == [("raw/counts.csv", f"keyed {keyed}")]
