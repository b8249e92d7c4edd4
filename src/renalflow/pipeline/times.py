"""A job's access to the survival times."""

from renalflow.analyses.survival.times import Times
from renalflow.pipeline.job import Job, needed


def open_times(job: Job) -> Times | None:
    """Those supplied, or else those from the patients' histories."""
    table = job.either("inputs.survival_times")
    return (
        Times(job.connection, table, job.source(table), needed(job.study.survival).time_unit)
        if job.has(table)
        else None
    )
