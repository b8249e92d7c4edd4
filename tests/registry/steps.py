"""Running only some of a study's steps, and reading what they wrote."""

import runpy

import duckdb

from renalflow.audit.code import script_of
from renalflow.pipeline.job import Job
from renalflow.pipeline.plan import Plan
from renalflow.rows import Rows


def run_steps(project, *steps):
    """Read the inputs and run these steps. Returns a function that gives a table's rows."""
    plan = Plan(project.paths)
    plan.prepare()
    for task in plan.stale:
        if task.stamp.step in ("read_input", "build_histories", *steps):
            Job(task.folder).perform(runpy.run_path(str(script_of(task.stamp.step)))[task.stamp.step])

    def table(name):
        (path,) = project.paths.intermediate.glob(f"*/{name}.parquet")
        with duckdb.connect() as connection:
            connection.read_parquet(str(path)).create_view("found")
            return Rows.query(name, connection, "FROM found")

    return table
