"""Each way in which clocks and Snakemake's own records would leave a stale result, or rerun for nothing."""

import os
import shutil

import pytest

from renalflow import hashes
from renalflow.audit import code
from renalflow.catalog.tables import STEPS
from renalflow.pipeline import plan
from renalflow.pipeline.job import Job
from renalflow.pipeline.plan import Plan
from renalflow.pipeline.steps import BUILD_DATABASE
from renalflow.project import PACKAGE, WORKFLOW
from tests.harness import PUBLISHING_STEPS, Built, Project, slow

STUDY_FILE = "config/study.yaml"


def stale(project):
    return {task.name: "; ".join(task.reasons) for task in Plan(project.paths).stale}


def replace_keeping_the_date(path, old, new):
    before = path.stat()
    path.write_bytes(path.read_bytes().replace(old, new))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert path.stat().st_size == before.st_size


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """A copy of the package and scripts, which the stamps take for the installed code."""
    shutil.copytree(PACKAGE, tmp_path / "renalflow", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copytree(WORKFLOW / "scripts", tmp_path / "scripts")
    monkeypatch.setattr(code, "PACKAGE", tmp_path / "renalflow")
    monkeypatch.setattr(code, "WORKFLOW", tmp_path)
    monkeypatch.setattr(plan, "code_hashes", code.code_hashes.__wrapped__)
    return tmp_path


def append(path, text):
    with path.open("a", encoding="utf-8") as file:
        file.write(text)


def test_a_moved_folder_reruns_nothing(built):
    assert built.build().ran == []


def test_a_touch_reruns_nothing(built):
    for path in built.folder.rglob("*"):
        os.utime(path, (4e9, 4e9) if "results" not in path.parts else (1, 1))
    assert stale(built) == {}


def test_a_comment_or_another_spelling_of_a_number_reruns_nothing(built):
    built.edit(STUDY_FILE, "discount_rate: 0.03", "# as in the paper\n\n  discount_rate: 3.0e-2")
    assert stale(built) == {}


def test_a_new_discount_rate_reruns_only_economics(built, first):
    built.edit(STUDY_FILE, "discount_rate: 0.03", "discount_rate: 0.05")
    assert stale(built)["count_dalys"] == "the setting economics.discount_rate changed from 0.03 to 0.05"
    again = built.build()
    assert {"count_dalys", "discount_costs"} <= set(again.ran)
    assert not set(again.ran) & {step.name for step in STEPS if step.section in ("rates", "death_rates", "survival")}
    assert not [name for name in again.ran if name.startswith("read_") or name == "assemble_cohorts"]
    assert again.one("costs", age=None)["total"] < first.one("costs", age=None)["total"]


def test_swapped_settings_are_noticed(built):
    built.edit(STUDY_FILE, "beta: 0.04\n    c: 0.16", "beta: 0.16\n    c: 0.04")
    assert "economics.age_weight.beta" in stale(built)["count_dalys"]


def test_swapped_cells_are_noticed_though_size_and_date_stand(built):
    replace_keeping_the_date(
        built.folder / "raw/counts.csv", b"12,40000\ndialysis,0-59,female,21", b"21,40000\ndialysis,0-59,female,12"
    )
    assert built.build().one("rates", sex="male")["cases"] == 21 + 45


def test_an_input_replaced_by_an_older_file_is_noticed(built, first):
    older = built.write("older.csv", "treatment,when,amount\ndialysis,every_year,2500\n")
    os.utime(older, (1, 1))
    older.replace(built.folder / "raw/unit_costs.csv")
    assert stale(built)["read_unit_costs"] == "raw/unit_costs.csv changed"
    assert built.build().one("costs", age=None)["total"] == pytest.approx(first.one("costs", age=None)["total"] / 2)


def test_a_remembered_hash_does_not_outlive_its_file(tmp_path, monkeypatch):
    monkeypatch.setattr(hashes, "_WORTH_REMEMBERING", 0)
    monkeypatch.setattr(hashes, "_SETTLED_NS", -(10**9))
    path, memory = tmp_path / "large.csv", tmp_path / "hashes.json"
    path.write_bytes(b"12")
    before, changed_at = hashes.Hashes(memory), path.stat().st_ctime_ns
    digest = before.of(path)
    before.save()
    assert digest in memory.read_text()
    while path.stat().st_ctime_ns == changed_at:  # the file system's clock may be coarse
        replace_keeping_the_date(path, b"12", b"21")
    assert hashes.Hashes(memory).of(path) != digest


def test_a_file_that_joins_or_leaves_a_glob_is_noticed(project):
    project.write("raw/a.csv", "age,cases,population\n0-59,1,100\n")
    project.build("inputs: {counts: raw/*.csv}\nrates:")
    further = project.write("raw/b.csv", "age,cases,population\n60+,2,100\n")
    assert project.build().one("rates")["cases"] == 3
    further.unlink()
    assert stale(project)["read_counts"] == "it no longer reads raw/b.csv"


def test_an_edited_module_reruns_the_steps_that_import_it(built, installed):
    assert stale(built) == {}
    append(installed / "renalflow/cli/show.py", "\nEDITED = True\n")
    assert stale(built) == {}
    append(installed / "renalflow/methods/economics.py", "\nEDITED = True\n")
    assert "the code changed (renalflow/methods/economics.py)" in stale(built)["count_dalys"]
    assert "standardise_rates" not in stale(built)


def test_an_edited_script_reruns_its_step_and_what_follows(built, installed):
    append(installed / "scripts/discount_costs.py", "\nEDITED = True\n")
    assert {"discount_costs", "compare_costs_with_dalys", BUILD_DATABASE} <= set(stale(built))
    assert "count_dalys" not in stale(built)


@slow
def test_variants_run_again_when_a_step_that_they_repeat_is_edited(project, installed):
    japan = Project.bundled(project.folder, "japan")
    japan.build()
    append(installed / "scripts/discount_costs.py", "\nEDITED = True\n")
    assert japan.build().ran == ["discount_costs", "vary_assumptions", BUILD_DATABASE]


def test_lazy_and_relative_imports_and_data_files_count_as_code(installed):
    folder = installed / "renalflow/added"
    folder.mkdir()
    files = {"__init__.py": "", "a.py": "def f():\n    from . import b", "b.py": "", "rule.sql": "", "unused.py": ""}
    for name, text in files.items():
        (folder / name).write_text(text)
    (installed / "scripts/added.py").write_text("from renalflow.added.a import f")
    found = {name.removeprefix("renalflow/added/") for name in plan.code_hashes("added") if "added/" in name}
    assert found == set(files) - {"unused.py"}


def test_another_version_of_a_library_reruns_everything(built, first, monkeypatch):
    assert {"python", "duckdb", "numpy", "scipy"} <= set(code.versions())
    monkeypatch.setattr(plan, "versions", lambda: code.versions() | {"scipy": "0.1"})
    assert set(stale(built)) == {*first.ran, *PUBLISHING_STEPS}


def test_a_step_cannot_read_a_setting_that_its_stamp_lacks(first):
    study = Job(first.paths.intermediate / "discount_costs").study
    assert study.economics.discount_rate == 0.03
    with pytest.raises(AttributeError):
        _ = study.economics.threshold
    with pytest.raises(AttributeError):
        _ = study.max_rejected


@pytest.mark.parametrize(
    ("file", "task"),
    [
        ("results.duckdb", BUILD_DATABASE),
        ("intermediate/count_dalys/dalys.parquet", "count_dalys"),
        ("intermediate/count_dalys/receipt.json", "count_dalys"),
    ],
)
def test_a_damaged_or_deleted_output_is_rebuilt(built, file, task):
    path = built.paths.results / file
    path.write_bytes(path.read_bytes()[:100])
    assert list(stale(built)) == [task]
    path.unlink()
    assert list(stale(built)) == [task]


def test_a_failed_step_keeps_the_last_database_and_is_tried_again(built, first):
    built.edit("raw/unit_costs.csv", "5000", "lots")
    for _ in range(2):
        assert "raw/unit_costs.csv, line 2" in built.refusal()
    assert Built(built.paths, []).results == first.results
    built.edit("raw/unit_costs.csv", "lots", "5000.0")
    again = built.build()
    assert "read_unit_costs" in again.ran
    assert again.results == first.results


def test_a_section_that_is_switched_off_leaves_no_table(built):
    built.edit(STUDY_FILE, "remaining_life: {}\n", "")
    assert "remaining_life" not in built.build().tables
    assert not (built.paths.intermediate / "project_remaining_life").exists()


def test_a_touched_file_of_over_a_megabyte_reruns_nothing(project):
    large = project.write(
        "raw/counts.csv", "age,cases,population,remark\n0-59,1,100,\n" + f"60+,0,1,{'x' * 1000}\n" * 1100
    )
    project.build("inputs: {counts: {path: raw/counts.csv, where: {age: 0-59}}}\nrates:")
    os.utime(large, (4e9, 4e9))
    assert stale(project) == {}
    replace_keeping_the_date(large, b",1,100", b",2,100")
    assert stale(project)["read_counts"] == "raw/counts.csv changed"


def test_the_order_of_a_mapping_is_noticed(project):
    study = "inputs: {{counts: {{path: raw/counts.csv, where: {{{}}}}}}}\nrates:"
    project.write("raw/counts.csv", "age,cases,population,a,b\n0-59,1,100,x,y\n")
    project.build(study.format("a: x, b: y"))
    project.set_up(study.format("b: y, a: x"))
    assert "in another order" in stale(project)["read_counts"]
    Plan(project.paths).prepare()
    assert list(Job(project.paths.intermediate / "read_counts").study.inputs["counts"][0].where) == ["b", "a"]


def test_a_build_that_was_planned_but_never_ran_loses_nothing(built):
    built.edit(STUDY_FILE, "discount_rate: 0.03", "discount_rate: 0.05")
    reasons = stale(built)
    Plan(built.paths).prepare(force=True)
    assert stale(built) == reasons
    built.edit(STUDY_FILE, "discount_rate: 0.05", "discount_rate: 0.03")
    assert built.build().ran == []
    assert len(list(built.paths.intermediate.glob("*/receipt.json"))) == len(Plan(built.paths).tasks)


@slow
def test_a_moved_registry_with_simulated_inputs_reruns_nothing(registry, project):
    shutil.copytree(registry.paths.project, project.folder, dirs_exist_ok=True, copy_function=shutil.copy)
    assert "simulate_registry" in registry.ran
    assert stale(project) == {}


def test_no_stamp_of_demo_depends_on_where_it_is(tmp_path):
    here, there = (Plan(Project.bundled(tmp_path / name, "demo").paths).tasks for name in ("here", "over/there"))
    assert [task.stamp.digest for task in here.values()] == [task.stamp.digest for task in there.values()]


def test_a_new_discount_rate_reruns_no_step_of_demo_that_handles_patient_rows(project):
    demo = Project.bundled(project.folder, "demo")
    before = Plan(demo.paths).tasks
    demo.edit("config/demo.yaml", "discount_rate: 0.03", "discount_rate: 0.05")
    moved = [task for task in Plan(demo.paths).tasks.values() if task.stamp.digest != before[task.name].stamp.digest]
    assert {"count_dalys", "discount_costs"} <= {task.name for task in moved}
    assert not [task.name for task in moved if task.name.startswith(("read_", "simulate_"))]
    of_patients = {
        name for name, task in before.items() if {"inputs.patients", "patients", "follow_up"} & set(task.stamp.reads)
    }
    assert "build_histories" in of_patients
    assert {task.name for task in moved} & of_patients == {BUILD_DATABASE}


@slow
def test_an_edited_sql_file_reruns_the_registry(registry, installed):
    project = Project(registry.paths.project)
    assert stale(project) == {}
    append(installed / "renalflow/registry/sql/counts.sql", "\n-- edited\n")
    assert "the code changed (renalflow/registry/sql/counts.sql)" in stale(project)["count_patients"]
