"""A job's access to the survival times."""

from renalflow import sql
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


def open_lifetimes(job: Job) -> Times | None:
    """The same, without the further cohorts of patient rows."""
    times, further = open_times(job), needed(job.study.survival).further_cohorts
    if times is None or not further:
        return times
    return times.changed(lambda rows: f"(FROM {rows} WHERE cohort NOT IN ({', '.join(map(sql.text, further))}))")
