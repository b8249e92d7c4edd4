"""A job's access to the patients' histories."""

from datetime import date

from renalflow.catalog.tables import written_by
from renalflow.pipeline.job import Job
from renalflow.registry.rules import Rules

_JUDGED_WHOLE = ("traits", "placements", "grafts", "therapies", "listings")
"""These decide which strata and events exist."""


def open_histories(job: Job) -> Rules:
    """The registry's SQL, with those tables of the histories that the step may read, and the period's settings.

    In a split step each table has only the task's own patients. The views `everybody_<table>` have them all.
    """
    rules = Rules(job.connection, job.split)
    for table in (table for table in written_by("build_histories") if job.has(table.name)):
        rows = job.source(table.name)
        if table.name in _JUDGED_WHOLE:
            rules.bind(f"everybody_{table.name}", rows)
        if job.split and table.confidential:
            rows += f" WHERE {job.split.owns('patient_number')}"
        rules.bind(table.name, rows)
    rules.set(**rules.period)
    if "period" in job.stamp.settings:
        rules.set(first_cohort_year=job.study.period.first_year or date.min.year)
    return rules
