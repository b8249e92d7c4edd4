"""A step whose inputs came out unchanged does not run, and the build is still what a clean one would be."""

import shutil

from renalflow.pipeline.plan import Plan
from renalflow.pipeline.reuse import reuse
from renalflow.pipeline.steps import BUILD_DATABASE
from tests.harness import slow
from tests.registry.awkward import awkward_tables, with_dates


def clean(project):
    shutil.rmtree(project.paths.results)
    return project.build().contents


@slow
def test_another_spelling_of_a_raw_number_runs_only_its_reading_and_the_database(built):
    built.edit("raw/unit_costs.csv", "5000", "5000.00")
    again = built.build()
    assert again.ran == ["read_unit_costs", BUILD_DATABASE]
    assert built.build().ran == []
    assert again.contents == clean(built)


def test_the_reruns_stop_at_the_step_whose_tables_came_out_the_same(built):
    built.edit("config/study.yaml", "economics:\n", "economics:\n  threshold: 50000\n")
    built.edit("raw/life_table.csv", "age,mx", "AGE,mx")
    again = built.build()
    assert "compare_costs_with_dalys" in again.ran
    assert not {"build_life_table", "project_remaining_life", "count_dalys"} & set(again.ran)
    assert again.contents == clean(built)


def test_a_changed_value_runs_all_that_it_bears_on(built):
    built.edit("raw/unit_costs.csv", "5000", "5001")
    again = built.build()
    assert {"discount_costs", "compare_costs_with_dalys"} <= set(again.ran)
    assert again.contents == clean(built)


@slow
def test_a_claim_that_changes_no_history_reruns_only_the_payments(project):
    tables = {table: with_dates(rows) for table, rows in awkward_tables(20, seed="reuse").items()}
    study = {
        "max_rejected": 0.5,
        "period": {"first_year": 1991, "followed_to": "1996-12-31"},
        "death_rates": {"model": "none", "by": ["age"], "ages": [0, 50]},
        "payments": {"by": []},
    }
    assert {"count_patients", "tabulate_exposure", "tally_events"} <= set(project.build(study, **tables).ran)
    project.edit("raw/claims.csv", ",5000,inpatient", ",5001,inpatient")
    assert project.build().ran == ["read_claims", "build_histories", "sum_payments", BUILD_DATABASE]


@slow
def test_a_damaged_table_is_not_taken_up_again(built):
    built.edit("raw/unit_costs.csv", "5000", "5000.00")
    (built.paths.intermediate / "discount_costs/costs.parquet").write_bytes(b"damaged")
    again = built.build()
    assert "discount_costs" in again.ran
    assert again.contents == clean(built)


def test_a_forced_build_takes_up_nothing(built):
    built.edit("raw/unit_costs.csv", "5000", "5000.00")
    plan = Plan(built.paths)
    plan.prepare(force=True)
    assert not [task.name for task in plan.tasks.values() if reuse(task.folder)]
