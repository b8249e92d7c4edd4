"""A job's access to the patients' histories."""

from renalflow.catalog.tables import written_by
from renalflow.pipeline.job import Job
from renalflow.registry.rules import Rules


def open_histories(job: Job) -> Rules:
    """The registry's SQL, with those tables of the histories that the step may read, and the period's settings."""
    rules = Rules(job.connection)
    for table in written_by("build_histories"):
        if job.has(table.name):
            rules.bind(table.name, job.source(table.name))
    rules.set(**rules.period)
    return rules
